package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// VerificationCompleted is the subject of personv1.VerificationCompleted.
const VerificationCompleted = "identity.verification.completed.v1"

// IdentityStream keeps the outcomes of verifications for 13 months.
var IdentityStream = bus.Stream{Name: "IDENTITY_EVENTS", Subjects: []string{"identity.verification.*.v1"}, MaxAge: 397 * day}
