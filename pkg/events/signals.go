package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects on which other systems report a sender's conduct. Their schemas
// are in reputationv1.
const (
	FraudDetected      = "fraud.detected.>"
	MessageBlocked     = "compliance.message.blocked.v1"
	ComplaintReceived  = "regulator.complaint.received.v1"
	DeliveryAggregated = "sms.delivery.aggregated.v1"
)

// signalAge is a day more than a signal counts for.
const signalAge = 8 * day

// Each subject has a stream of its own, since streams cannot overlap and an
// operator may already keep some of the subjects.
var (
	FraudStream     = bus.Stream{Name: "SENDER_ID_SIGNALS_FRAUD", Subjects: []string{FraudDetected}, MaxAge: signalAge}
	BlockStream     = bus.Stream{Name: "SENDER_ID_SIGNALS_BLOCKS", Subjects: []string{MessageBlocked}, MaxAge: signalAge}
	ComplaintStream = bus.Stream{Name: "SENDER_ID_SIGNALS_COMPLAINTS", Subjects: []string{ComplaintReceived}, MaxAge: signalAge}
	DeliveryStream  = bus.Stream{Name: "SENDER_ID_SIGNALS_DELIVERY", Subjects: []string{DeliveryAggregated}, MaxAge: signalAge}
)
