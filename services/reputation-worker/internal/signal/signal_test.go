package signal

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
)

var now = time.Date(2026, time.April, 21, 12, 0, 0, 0, time.UTC)

func fraud(t *testing.T, at, subject, rest string) (Signal, error) {
	t.Helper()
	var event reputationv1.FraudDetected
	require.NoError(t, events.Decode(fmt.Appendf(nil, `{"at": %q, "subjectId": %s, %s}`, at, subject, rest), &event))
	return Fraud(&event, now)
}

const (
	morning = "2026-04-21T09:30:00Z"
	scored  = `"subjectScope": "SENDER_ID", "score": 0.5`
)

func TestSpellingsOfASender(t *testing.T) {
	for subject, want := range map[string]string{
		`" Acme Bank "`:                          "ACME BANK",
		`"+254 712-345-678"`:                     "+254712345678",
		`254712345678`:                           "+254712345678",
		`"+254 (0)712 345 678"`:                  "+254712345678",
		`"fm/health"`:                            "FM/HEALTH",
		`40404`:                                  "40404",
		`"0197A0F2-7C1B-7E55-8000-0123456789AB"`: "0197a0f2-7c1b-7e55-8000-0123456789ab",
	} {
		signal, err := fraud(t, morning, subject, scored)
		require.NoError(t, err, subject)
		assert.Equal(t, want, signal.Name)
	}
}

func TestSpellingsOfATime(t *testing.T) {
	for _, at := range []string{
		morning, "2026-04-21T12:30:00+03:00", "2026-04-21T12:30:00.000+0300", "2026-04-21 04:30:00-05", "2026-04-21 12:30:00 +0300",
		"2026-04-21T09:30:00.000000400", "2026-04-21t09:30:00z", "2026-04-21T09:30Z",
	} {
		signal, err := fraud(t, at, `"ACME"`, scored)
		require.NoError(t, err, at)
		assert.Equal(t, morning, signal.At.Format(time.RFC3339Nano), at)
	}
	ahead, err := fraud(t, "2026-04-21T12:05:00Z", `"ACME"`, scored)
	require.NoError(t, err)
	assert.Equal(t, now, ahead.At)
}

func TestWholeSecondsTakeTheirFractionFromTheArrival(t *testing.T) {
	arrived := now.Add(700 * time.Millisecond)
	for at, want := range map[string]time.Time{
		"2026-04-21T12:00:00Z":      arrived,
		"2026-04-21T15:00:00+03:00": arrived,
		"2026-04-21T12:00:00.000Z":  now,
		"2026-04-21T12:00:00.2Z":    now.Add(200 * time.Millisecond),
		"2026-04-21T11:59:59Z":      now.Add(-time.Second),
	} {
		signal, err := Block(&reputationv1.MessageBlocked{At: at, SenderId: structpb.NewStringValue("ACME")}, arrived)
		require.NoError(t, err, at)
		assert.Equal(t, want, signal.At, at)
	}
}

func TestTenant(t *testing.T) {
	signal, err := fraud(t, morning, `"ACME"`, scored+`, "tenantId": "0197A0F2-7C1B-7E55-8000-0123456789AB"`)
	require.NoError(t, err)
	assert.Equal(t, new(uuid.MustParse("0197a0f2-7c1b-7e55-8000-0123456789ab")), signal.Tenant)
	for _, none := range []string{`null`, `""`} {
		signal, err = fraud(t, morning, `"ACME"`, scored+`, "tenantId": `+none)
		require.NoError(t, err)
		assert.Nil(t, signal.Tenant)
	}
}

func TestFraudEventsOfNoUse(t *testing.T) {
	for _, c := range []struct{ at, subject, rest, want string }{
		{"whenever", `{"cell": 7}`, `"subjectScope": "MSISDN", "score": 87, "tenantId": "t-1"`, ErrOtherScope.Error()},
		{morning, `"FAR TOO LONG A NAME"`, scored, ErrNoSuchName.Error()},
		{morning, `null`, scored, "subjectId must be"},
		{"", `"ACME"`, scored, "at must be"},
		{"2026-04-23T00:00:00Z", `"ACME"`, scored, "in the future"},
		{morning, `"ACME"`, scored + `, "tenantId": "t-1"`, "tenantId must be"},
		{morning, `"ACME"`, `"subjectScope": "SENDER_ID"`, "score must be"},
		{morning, `"ACME"`, `"subjectScope": "SENDER_ID", "score": 1.01`, "score must be"},
		{morning, `"ACME"`, `"subjectScope": "SENDER_ID", "score": -0.1`, "score must be"},
		{morning, `"ACME"`, `"subjectScope": "SENDER_ID", "score": "NaN"`, "score must be"},
	} {
		_, err := fraud(t, c.at, c.subject, c.rest)
		assert.ErrorContains(t, err, c.want, c)
	}
}

func TestDeliveryCounts(t *testing.T) {
	for counts, valid := range map[string]bool{
		`"submitted": 10, "delivered": 12`:    true,
		`"submitted": "10", "delivered": 1e1`: true,
		`"submitted": 10`:                     true,
		`"submitted": 10, "delivered": -1`:    false,
		`"submitted": 100000000001`:           false,
		`"sent": 10`:                          false,
	} {
		var event reputationv1.DeliveryAggregated
		require.NoError(t, events.Decode(fmt.Appendf(nil, `{"at": %q, "senderId": "ACME", %s}`, morning, counts), &event))
		signal, err := Delivery(&event, now)
		if assert.Equal(t, valid, err == nil, counts) && valid {
			assert.EqualValues(t, 10, signal.Submitted)
		}
	}
}
