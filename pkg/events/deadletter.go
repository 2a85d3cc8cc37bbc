package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// Poisoned is the subject of deadletterv1.EventPoisoned.
const Poisoned = "dlq.poison.v1"

// RequestFailed is the subject of deadletterv1.RequestFailed.
const RequestFailed = "dlq.request.v1"

// ErasureRequested is the subject of deadletterv1.ErasureRequested.
const ErasureRequested = "dlq.erasure.v1"

// PoisonReplay returns the subject of deadletterv1.PoisonReplayed for a consumer.
func PoisonReplay(consumer string) string { return "dlq.replay." + consumer }

// DeadLetterStream carries dead letters to their keeper, and replays back. It takes only
// our own subjects, since other systems use dlq.> too.
var DeadLetterStream = bus.Stream{
	Name: "DEAD_LETTERS", Subjects: []string{RequestFailed, Poisoned, ErasureRequested, PoisonReplay("*")}, MaxAge: 30 * day,
}
