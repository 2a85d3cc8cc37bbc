package senderindex

import (
	"time"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// NeutralScore is the reputation of a sender of which nothing is known.
const NeutralScore = 50

// Standing is as much of a registration's state as Verify cares about.
type Standing uint8

// The standings, numbered as senderv1.Standing is.
const (
	// Released is a value that was given up. Its entry stays, so that a late
	// update cannot bring the old holder back.
	Released Standing = iota
	// Pending is a value that has been applied for and is not yet active.
	Pending
	Active
	Suspended
	Revoked
)

// Entry is the registration that holds a value.
type Entry struct {
	Value  senderid.Value
	ID     uuid.UUID
	Tenant uuid.UUID
	// Version orders the updates of one registration, and Revision those of
	// registrations that held the same value in turn.
	Revision int64
	Version  int32

	Level              senderv1.VerificationLevel
	VerifiedAt         Instant
	OrgName            string
	RestrictedCategory string
	Delegates          []Delegate
	Standing           Standing
	MeetsRequiredLevel bool
	HasDomainDNS       bool
	// WasRevoked says that this or an earlier registration of the value was revoked.
	// Once an index has been told so of a value, it stays so.
	WasRevoked bool

	Reputation Reputation
}

// Reputation is a registration's score. It changes apart from the rest.
type Reputation struct {
	// Revision orders a registration's scores. It is 0 while there is none.
	Revision   int64
	ComputedAt Instant
	Score      int32
}

// Value returns the score, which is NeutralScore while there is none.
func (r Reputation) Value() int32 {
	if r.Revision == 0 {
		return NeutralScore
	}
	return r.Score
}

// Delegate is a tenant that may send as a value it does not own.
type Delegate struct {
	Tenant uuid.UUID
	// Until is 0 for a delegation with no expiry.
	Until Instant
}

// Instant is a time in a third of the space: microseconds since 1970, or 0 for none.
type Instant int64

// InstantOf converts a time that may be absent.
func InstantOf(t *time.Time) Instant {
	if t == nil {
		return 0
	}
	return Instant(t.UnixMicro())
}

// Time converts back. It returns the zero time for none.
func (i Instant) Time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.UnixMicro(int64(i)).UTC()
}
