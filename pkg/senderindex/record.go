package senderindex

import (
	"hash/maphash"
	"strings"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// chunkSize lets the index grow without copying, or briefly doubling, its records.
const chunkSize = 1 << 10

type chunk struct {
	records [chunkSize]record
	// spellings repeats the records' values end to end, for Search.
	spellings [chunkSize * valueBytes]byte
	// stamp is the highest of the records'.
	stamp uint64
}

// record is an Entry without pointers. What Verify reads comes first, to take as
// few cache lines as it can.
type record struct {
	value                            senderid.Value
	tenant                           uuid.UUID
	verifiedAt                       Instant
	orgName, restrictedCategory      textRef
	standing                         Standing
	level, score                     uint8
	meetsRequiredLevel, hasDomainDNS bool
	hasDelegates, hasScore           bool
	version                          int32
	id                               uuid.UUID
	revision, scoreRevision          int64
	scoredAt                         Instant
	stamp                            uint64
}

func (x *Index) at(position uint32) *record {
	return &x.chunks[position/chunkSize].records[position%chunkSize]
}

func (x *Index) load(position uint32) Entry {
	r := x.at(position)
	return Entry{
		Value: r.value, ID: r.id, Tenant: r.tenant, Revision: r.revision, Version: r.version,
		Level: senderv1.VerificationLevel(r.level), VerifiedAt: r.verifiedAt, Standing: r.standing,
		OrgName: x.texts.get(r.orgName), RestrictedCategory: x.texts.get(r.restrictedCategory), Delegates: x.delegatesOf(position),
		MeetsRequiredLevel: r.meetsRequiredLevel, HasDomainDNS: r.hasDomainDNS,
		Reputation: Reputation{Revision: r.scoreRevision, ComputedAt: r.scoredAt, Score: int32(r.score)},
	}
}

func (x *Index) delegatesOf(position uint32) []Delegate {
	if !x.at(position).hasDelegates {
		return nil
	}
	return x.delegates[position]
}

func (x *Index) store(position uint32, e Entry) {
	r := x.at(position)
	if len(e.Delegates) > 0 {
		x.delegates[position] = e.Delegates
	} else if r.hasDelegates {
		delete(x.delegates, position)
	}
	x.stamp++
	*r = record{
		value: e.Value, id: e.ID, tenant: e.Tenant, revision: e.Revision, version: e.Version, stamp: x.stamp,
		level: uint8(e.Level), score: uint8(e.Reputation.Score), //nolint:gosec // Both are below 256.
		verifiedAt: e.VerifiedAt, standing: e.Standing,
		orgName: x.texts.replace(r.orgName, e.OrgName), restrictedCategory: x.texts.replace(r.restrictedCategory, e.RestrictedCategory),
		meetsRequiredLevel: e.MeetsRequiredLevel, hasDomainDNS: e.HasDomainDNS, hasDelegates: len(e.Delegates) > 0,
		hasScore: e.Reputation.Revision != 0, scoreRevision: e.Reputation.Revision, scoredAt: e.Reputation.ComputedAt,
	}
	x.chunks[position/chunkSize].stamp = x.stamp
	if x.changed != nil {
		close(x.changed)
		x.changed = nil
	}
}

// texts packs many short strings into a few long ones. A registrant's name is kept
// once for all its values, which also keeps the names in the processor's cache.
type texts struct {
	byHash map[uint64]textRef
	pages  []string
	// last builds the last page. It never outgrows its first buffer, so strings that
	// were cut from it stay in place.
	last strings.Builder
}

const pageBytes = 1<<16 - 1

type textRef struct{ page, start, end uint16 }

func (t *texts) get(ref textRef) string {
	if ref.end == 0 {
		return ""
	}
	return t.pages[ref.page][ref.start:ref.end]
}

// replace returns a reference to text, which is old if that already has it. A
// registration's texts do not change, so little is ever left behind.
func (t *texts) replace(old textRef, text string) textRef {
	text = text[:min(len(text), pageBytes)]
	switch {
	case text == t.get(old):
		return old
	case text == "":
		return textRef{}
	}
	hash := maphash.String(seed, text)
	if known := t.byHash[hash]; t.get(known) == text {
		return known
	}
	if len(t.pages) == 0 || t.last.Len()+len(text) > pageBytes {
		t.pages, t.last = append(t.pages, ""), strings.Builder{}
		t.last.Grow(pageBytes)
	}
	start, page := t.last.Len(), len(t.pages)-1
	t.last.WriteString(text)
	t.pages[page] = t.last.String()
	t.byHash[hash] = textRef{uint16(page), uint16(start), uint16(t.last.Len())} //nolint:gosec // There is room for 4 GiB of names.
	return t.byHash[hash]
}
