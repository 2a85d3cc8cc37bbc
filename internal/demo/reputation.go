package demo

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func (t *tour) loseReputation() {
	t.chapter("A sender's conduct costs it its reputation")
	loans := t.submit(t.tenant, newValue("LOAN"), "Quick Loans Ltd")
	t.approve(loans)
	loans = t.activate(loans)
	score := func() int32 { return t.verify(loans.Value, t.stack.TenantID).GetReputationScore() }
	t.expect("a new sender's score", strconv.Itoa(int(score())), "50")
	t.step("tenant", "registers %s: %s, with a score of %d", loans.Value, loans.State, score())

	t.reportFraud(loans.Value, t.stack.OtherTenantID, 1)
	t.step("fraud", "reports the impostor sending as %s, which is not held against the owner", loans.Value)
	for _, report := range []struct {
		certainty float64
		leaves    int32
	}{{0.6, 38}, {0.9, 20}} {
		before := score()
		t.reportFraud(loans.Value, t.stack.TenantID, report.certainty)
		t.await("the score to fall", func() bool { return score() != before })
		t.expect("the score", strconv.Itoa(int(score())), strconv.Itoa(int(report.leaves)))
		t.step("fraud", "reports the owner inflating traffic, with certainty %g: the score falls to %d", report.certainty, score())
	}
	t.await("the suspension", func() bool {
		return t.verify(loans.Value, t.stack.TenantID).GetStatus() == senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED
	})
	t.showVerify("owner", loans.Value, t.stack.TenantID, senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED)
}

// reportFraud publishes an event as a fraud detector would.
func (t *tour) reportFraud(value, tenantID string, score float64) {
	t.do(func() error {
		event, err := json.Marshal(struct {
			EventID      string    `json:"eventId"`
			At           time.Time `json:"at"`
			TenantID     string    `json:"tenantId"`
			SubjectScope string    `json:"subjectScope"`
			SubjectID    string    `json:"subjectId"`
			Score        float64   `json:"score"`
		}{uuid.NewString(), time.Now(), tenantID, "SENDER_ID", value, score})
		if err != nil {
			return err
		}
		conn, err := nats.Connect(t.stack.NATSURL, nats.CustomInboxPrefix(bus.InboxPrefix("signals")))
		if err != nil {
			return err
		}
		defer conn.Close()
		js, err := jetstream.New(conn)
		if err == nil {
			_, err = js.Publish(t.ctx, "fraud.detected.ait.v1", event)
		}
		return err
	})
}
