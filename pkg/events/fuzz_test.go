package events_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

const (
	id     = `"279c9b70-6a69-541b-8b63-b59e52bc1c96"`
	common = `{"schemaVersion": "1", "eventId": ` + id + `, "at": "2026-04-21T09:30:00Z", `
)

// samples has one of each of our own events that a service consumes.
var samples = []struct {
	kind    proto.Message
	payload string
}{
	{&senderv1.SenderEvent{}, common + `"senderIdInternalId": ` + id + `, "tenantId": ` + id + `, "value": "ACME", "type": "ALPHA", "version": 3,
		"state": "ACTIVE", "delegates": [{"tenantId": ` + id + `, "expiresAt": "2027-01-01T00:00:00Z"}], "unknown": [1]}`},
	{&reputationv1.ScoresComputed{}, common + `"scores": [{"senderIdInternalId": ` + id + `, "score": 20, "sequence": "4", "suspend": true}]}`},
	{&personv1.VerificationCompleted{}, common + `"verificationId": ` + id + `, "tenantId": ` + id + `, "source": "identity-resolver", "kind": "bvn",
		"status": "verified", "score": 0.965, "expiresAt": "2029-04-21T09:30:00.5+12:00"}`},
	{&deadletterv1.RequestFailed{}, common + `"deadLetterId": ` + id + `, "tenantId": ` + id + `, "service": "identity-resolver", "kind": "bvn",
		"reason": "unavailable", "parcel": "c2VhbGVk"}`},
}

// What a consumer accepts has the id and time that its inbox needs, and survives being sent on.
func FuzzDecode(f *testing.F) {
	var seeds []string
	for _, sample := range samples {
		require.NoError(f, events.Decode([]byte(sample.payload), proto.Clone(sample.kind)))
		seeds = append(seeds, sample.payload)
	}
	seeded.Fuzz(f, seeds, func(t *testing.T, payload string) {
		for _, sample := range samples {
			event, again := proto.Clone(sample.kind), proto.Clone(sample.kind)
			if events.Decode([]byte(payload), event) != nil {
				continue
			}
			stamped := event.(interface {
				GetEventId() string
				GetAt() *timestamppb.Timestamp
			})
			require.NoError(t, uuid.Validate(stamped.GetEventId()))
			require.NoError(t, stamped.GetAt().CheckValid())

			encoded, err := events.Encode(t.Context(), event, uuid.Nil, time.Time{})
			require.NoError(t, err)
			require.NoError(t, events.Decode(encoded, again))
			require.True(t, proto.Equal(event, again), "%s", encoded)
		}
	})
}
