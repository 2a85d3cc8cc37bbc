// Package senderindex holds a whole registry in memory and answers from it. It
// knows nothing of where entries come from, or how fresh they are.
package senderindex

import (
	"sync"
	"time"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// NeutralScore is the reputation of a sender of which nothing is known.
const NeutralScore = 50

// Standing is as much of a registration's state as Verify cares about.
type Standing uint8

// The standings.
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

	Reputation Reputation
}

// Reputation is a registration's score. It changes apart from the rest.
type Reputation struct {
	// Revision orders a registration's scores. It is 0 while there is none.
	Revision   int64
	ComputedAt Instant
	Score      int32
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

// chunkSize lets the index grow without copying, or briefly doubling, its entries.
const chunkSize = 1 << 10

type chunk struct {
	entries [chunkSize]Entry
	// spellings repeats the entries' values end to end, for Search.
	spellings [chunkSize * valueBytes]byte
}

// Index is safe for concurrent use.
type Index struct {
	mu        sync.RWMutex
	positions map[senderid.Value]uint32
	chunks    []*chunk
	likeness  likeness
}

// New returns an empty Index with room for about capacity entries.
func New(capacity int) *Index {
	return &Index{positions: make(map[senderid.Value]uint32, capacity)}
}

// Len returns the number of entries.
func (x *Index) Len() int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return len(x.positions)
}

// Put stores entries, except where the index already has something newer. They
// may therefore come in any order, and more than once.
func (x *Index) Put(entries ...Entry) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, entry := range entries {
		held := x.find(entry.Value)
		switch {
		case held == nil:
			x.add(entry)
		case held.ID != entry.ID:
			if entry.Revision > held.Revision {
				*held = entry
			}
		default:
			reputation := newer(held.Reputation, entry.Reputation)
			if entry.Version >= held.Version {
				*held = entry
			}
			held.Reputation = reputation
		}
	}
}

// SetReputation stores a registration's score, unless the index has a newer one.
func (x *Index) SetReputation(value senderid.Value, id uuid.UUID, reputation Reputation) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if held := x.find(value); held != nil && held.ID == id {
		held.Reputation = newer(held.Reputation, reputation)
	}
}

// Narrow applies news of a registration's later version as far as it takes
// rights away, and no further. It is for word that did not come from the record.
func (x *Index) Narrow(news Entry) {
	x.mu.Lock()
	defer x.mu.Unlock()
	held := x.find(news.Value)
	if held == nil || held.ID != news.ID || news.Version <= held.Version {
		return
	}
	held.Version = news.Version
	if news.Standing != Active {
		held.Standing = news.Standing
	}
	var kept []Delegate
	for _, old := range held.Delegates {
		for _, current := range news.Delegates {
			if current.Tenant != old.Tenant {
				continue
			}
			if old.Until == 0 || current.Until != 0 && current.Until < old.Until {
				old.Until = current.Until
			}
			kept = append(kept, old)
		}
	}
	held.Delegates = kept
}

// Get returns the entry for a value. Its Delegates must not be changed.
func (x *Index) Get(value senderid.Value) (Entry, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if held := x.find(value); held != nil {
		return *held, true
	}
	return Entry{}, false
}

func (x *Index) find(value senderid.Value) *Entry {
	position, ok := x.positions[value]
	if !ok {
		return nil
	}
	return x.at(position)
}

func (x *Index) at(position uint32) *Entry {
	return &x.chunks[position/chunkSize].entries[position%chunkSize]
}

func (x *Index) add(entry Entry) {
	position := uint32(len(x.positions)) //nolint:gosec // Memory runs out long before.
	if position%chunkSize == 0 {
		x.chunks = append(x.chunks, new(chunk))
	}
	*x.at(position) = entry
	copy(x.chunks[position/chunkSize].spellings[int(position%chunkSize)*valueBytes:], entry.Value[:])
	x.positions[entry.Value] = position
	x.likeness.add(entry.Value, position)
}

func newer(a, b Reputation) Reputation {
	if b.Revision > a.Revision {
		return b
	}
	return a
}

// Value returns the score, which is NeutralScore while there is none.
func (r Reputation) Value() int32 {
	if r.Revision == 0 {
		return NeutralScore
	}
	return r.Score
}
