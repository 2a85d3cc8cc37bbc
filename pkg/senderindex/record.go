package senderindex

import (
	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// chunkSize lets the index grow without copying, or briefly doubling, its records.
const chunkSize = 1 << 10

type chunk struct {
	records [chunkSize]record
	// spellings has the records' values end to end, for Search.
	spellings [chunkSize * valueBytes]byte
	// stamp is the highest of the records'.
	stamp uint64
}

// record is the part of an Entry that its summary leaves out.
type record struct {
	id                      uuid.UUID
	revision, scoreRevision int64
	scoredAt                Instant
	stamp                   uint64
	version                 int32
	// standing is the registration's own. The summary's allows for a disabled owner.
	standing Standing
}

// delegateLists has an entry's delegates, and those of them that are not disabled.
// They are one slice unless they differ.
type delegateLists struct{ granted, enabled []Delegate }

func (x *Index) at(position uint32) *record {
	return &x.chunks[position/chunkSize].records[position%chunkSize]
}

func (x *Index) valueAt(position uint32) *senderid.Value {
	return (*senderid.Value)(x.chunks[position/chunkSize].spellings[int(position%chunkSize)*valueBytes:])
}

func (x *Index) load(s *summary) Entry {
	r := x.at(s.position)
	return Entry{
		Value: s.value, ID: r.id, Tenant: s.tenant, Revision: r.revision, Version: r.version,
		Level: senderv1.VerificationLevel(s.level), VerifiedAt: s.verifiedAt, Standing: s.standing,
		OrgName: x.texts.get(s.orgName), RestrictedCategory: x.texts.get(s.restrictedCategory), Delegates: x.delegatesOf(s),
		MeetsRequiredLevel: s.meetsRequiredLevel, HasDomainDNS: s.hasDomainDNS, WasRevoked: s.wasRevoked,
		Reputation: Reputation{Revision: r.scoreRevision, ComputedAt: r.scoredAt, Score: int32(s.score)},
	}
}

// loadAsPut is load as if no tenant were disabled. A change must start from this.
func (x *Index) loadAsPut(s *summary) Entry {
	e := x.load(s)
	e.Standing, e.Delegates = x.at(s.position).standing, x.grantedDelegatesOf(s)
	return e
}

func (x *Index) delegatesOf(s *summary) []Delegate {
	if !s.hasDelegates {
		return nil
	}
	return x.delegates[s.position].enabled
}

func (x *Index) grantedDelegatesOf(s *summary) []Delegate {
	if !s.hasDelegates {
		return nil
	}
	return x.delegates[s.position].granted
}

func (x *Index) store(s *summary, e Entry) {
	allowed := x.withAccess(e)
	if len(e.Delegates) > 0 {
		x.delegates[s.position] = delegateLists{granted: e.Delegates, enabled: allowed.Delegates}
	} else if s.hasDelegates {
		delete(x.delegates, s.position)
	}
	*s = summary{
		value: s.value, position: s.position, tenant: e.Tenant, verifiedAt: e.VerifiedAt, standing: allowed.Standing,
		level: uint8(e.Level), score: uint8(e.Reputation.Score), //nolint:gosec // Both are below 256.
		orgName: x.texts.replace(s.orgName, e.OrgName), restrictedCategory: x.texts.replace(s.restrictedCategory, e.RestrictedCategory),
		meetsRequiredLevel: e.MeetsRequiredLevel, hasDomainDNS: e.HasDomainDNS, hasDelegates: len(e.Delegates) > 0, hasScore: e.Reputation.Revision != 0,
		wasRevoked: s.wasRevoked || e.WasRevoked,
	}
	x.stamp++
	*x.at(s.position) = record{
		id: e.ID, revision: e.Revision, version: e.Version, scoreRevision: e.Reputation.Revision, scoredAt: e.Reputation.ComputedAt, stamp: x.stamp,
		standing: e.Standing,
	}
	x.chunks[s.position/chunkSize].stamp = x.stamp
	if x.changed != nil {
		close(x.changed)
		x.changed = nil
	}
}
