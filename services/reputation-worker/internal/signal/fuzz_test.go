package signal

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
)

// Other systems write these events. Whatever one says, what is read from it can be
// stored and added up.
func FuzzSignal(f *testing.F) {
	seeded.Fuzz(f, []string{
		`{"eventId": "a", "at": "2026-04-21T09:30:00Z", "subjectScope": "SENDER_ID", "subjectId": "Acme", "score": 0.6}`,
		`{"at": "2026-04-21 11:29:59.123456789 +0200", "tenantId": "279c9b70-6a69-541b-8b63-b59e52bc1c96", "senderId": 254712345678}`,
		`{"at": "2026-04-22T09:00", "senderId": "279C9B70-6A69-541B-8B63-B59E52BC1C96", "submitted": 1000, "delivered": "990"}`,
		`{"at": "2026-04-22T09:00:00", "senderId": "+254 712 345 678", "submitted": 100000000000, "delivered": 0}`,
	}, func(t *testing.T, payload string) {
		checkSignal(t, payload, &reputationv1.FraudDetected{}, Fraud)
		checkSignal(t, payload, &reputationv1.MessageBlocked{}, Block)
		checkSignal(t, payload, &reputationv1.ComplaintReceived{}, Complaint)
		checkSignal(t, payload, &reputationv1.DeliveryAggregated{}, Delivery)
	})
}

func checkSignal[E proto.Message](t *testing.T, payload string, event E, read func(E, time.Time) (Signal, error)) {
	arrivedAt := time.Date(2026, 4, 21, 9, 30, 0, 5000, time.UTC)
	if events.Decode([]byte(payload), event) != nil {
		return
	}
	signal, err := read(event, arrivedAt)
	if err != nil {
		return
	}
	require.False(t, signal.At.After(arrivedAt))
	require.GreaterOrEqual(t, min(signal.Submitted, signal.Delivered, signal.Fraud), int64(0))
	require.LessOrEqual(t, max(signal.Submitted, signal.Delivered), int64(maxCount))
	require.LessOrEqual(t, signal.Fraud, formula.Billionths(1))
	if value, err := senderid.Parse(signal.Name, senderid.Any); err == nil {
		require.Equal(t, value.String(), signal.Name)
	} else {
		require.Equal(t, uuid.MustParse(signal.Name).String(), signal.Name)
	}
}
