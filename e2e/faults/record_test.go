package faults

import (
	"sync"
	"time"
)

// record is what the clients did and were told. The checker believes nothing else.
type record struct {
	mu sync.Mutex

	senders []*sender
	// verifications, checks and exports hold the ids that were acknowledged.
	verifications, deadLetters, exports []string
	checks                              []check
	// submitted is the sum of the delivery reports that a stream acknowledged.
	submitted int64

	probes     []probe
	isolations []isolation
	// rolls are the rolling restarts, and misses the Verify calls that a client which retries could not get allowed.
	rolls  []span
	routed int
	misses []miss
	// failures are the requests that were refused outright, or never got through.
	failures []error
}

// note changes the record.
func (r *record) note(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

// sender is a registration. One client makes all its changes, so the nth has version n.
type sender struct {
	id, value string
	changes   []change
	// watched senders are asked of every replica all the time.
	watched bool
	// audited is how many of its changes have been found in the audit log.
	audited int
}

func (s *sender) state() string { return s.changes[len(s.changes)-1].state }

// change is an acknowledged write. It took effect within its span.
type change struct {
	span
	// action is the name that its audit entry and its event go by.
	action, state string
	// via is the replica that answered for it, or unknownReplica.
	via int
}

const unknownReplica = -1

// check is an eIDV check, the only one of its party.
type check struct{ id, party, status string }

// span is a stretch of time. One that is not over has no end.
type span struct{ from, to time.Time }

func (s span) overlaps(other span) bool {
	return (s.to.IsZero() || other.from.Before(s.to)) && (other.to.IsZero() || s.from.Before(other.to))
}

// probe is one replica's answer about the watched senders.
type probe struct {
	span
	replica int
	stale   bool
	active  []*sender
}

// isolation is a time for which a replica could reach neither Postgres nor NATS.
type isolation struct {
	span
	replica int
}

type miss struct {
	span
	cause error
}
