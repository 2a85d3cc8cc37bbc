package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects of reputation events.
const (
	// ScoresComputed carries reputationv1.ScoresComputed.
	ScoresComputed = "sender.id.reputation.scored.v1"
	// ReputationChanged announces that a score has crossed a threshold.
	ReputationChanged = "sender.id.reputation.changed.v1"
)

// ReputationStream keeps scores for 90 days.
var ReputationStream = bus.Stream{Name: "SENDER_ID_REPUTATION", Subjects: []string{"sender.id.reputation.*.v1"}, MaxAge: 90 * day}
