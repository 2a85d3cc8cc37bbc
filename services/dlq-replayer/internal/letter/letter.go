// Package letter is the vocabulary of dead letters, and their retry schedule.
package letter

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
)

// State is where a dead letter stands. Only a Pending one can be replayed.
type State string

// The states. A poison event that fails again goes from Replayed back to Pending.
const (
	Pending   State = "pending"
	Replayed  State = "replayed"
	Discarded State = "discarded"
	Expired   State = "expired"
)

// States lists every state.
var States = []State{Pending, Replayed, Discarded, Expired}

// Poison is both the kind and the reason of an event that a consumer gave up on.
const Poison = "poison"

// Reasons lists why something can become a dead letter.
var Reasons = []string{deadletter.ReasonUnavailable, deadletter.ReasonNotFound, Poison}

// Outcome is how a replay ended.
type Outcome string

// The outcomes of replaying a request.
const (
	Verified     Outcome = "verified"
	Failed       Outcome = "failed"
	ProviderDown Outcome = "provider_down"
	Invalid      Outcome = "invalid"
	// NotCovered means that no provider can take the request.
	NotCovered Outcome = "not_covered"
	// Unanswered means that the service which runs the request gave no usable answer.
	Unanswered Outcome = "unanswered"
)

// The outcomes of replaying a poison event.
const (
	Redelivered   Outcome = "redelivered"
	PoisonedAgain Outcome = "poisoned_again"
)

// Decided reports whether the replay gave a verification, which is final.
func (o Outcome) Decided() bool { return o == Verified || o == Failed }

// Schedule says when the sweeper may next replay a request.
type Schedule struct {
	// Grace keeps a new dead letter for its tenant's own replay.
	Grace time.Duration
	// Backoff follows the sweeper's first failed replay, and doubles up to MaxBackoff.
	Backoff, MaxBackoff time.Duration
	MaxAttempts         int
}

// Next returns when a request that failed at now, for a reason and after so many of
// the sweeper's replays, is due. It is nil for one that is left to people.
func (s Schedule) Next(now time.Time, reason string, attempts int) *time.Time {
	switch {
	case reason != deadletter.ReasonUnavailable || attempts >= s.MaxAttempts:
		return nil
	case attempts == 0:
		return new(now.Add(s.Grace))
	}
	wait := s.Backoff
	for doubled := 1; doubled < attempts && wait < s.MaxBackoff; doubled++ {
		wait *= 2
	}
	return new(now.Add(min(wait, s.MaxBackoff)))
}
