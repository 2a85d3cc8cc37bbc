package reputationworker

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
)

// holdUp keeps a durable from its events.
func (w *worker) holdUp(stream string, durable inbox.Durable) (release func()) {
	testenv.Await(w.t, "the durable to pause", func() bool {
		_, err := w.JetStream().PauseConsumer(w.t.Context(), stream, durable.Name, time.Now().Add(time.Hour))
		return err == nil
	})
	return func() {
		_, err := w.JetStream().ResumeConsumer(w.t.Context(), stream, durable.Name)
		require.NoError(w.t, err)
		w.settle()
	}
}

func (w *worker) awaitScore(s sender, want int) {
	testenv.Await(w.t, "the score of "+s.GetValue(), func() bool { return w.score(s) == want })
}

func (w *worker) toldToSuspend(s sender) bool {
	return slices.ContainsFunc(w.told(s), (*reputationv1.ComputedScore).GetSuspend)
}

func TestASuspensionWaitsForEarlierDeliveryReports(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	bank, spammer := w.register("BANK"), w.register("SPAMMER")
	release := w.holdUp(events.DeliveryStream.Name, deliveryReports)
	w.PublishRaw(events.DeliveryAggregated, signalJSON(w.Clock.Now(), `"senderId": "BANK", "submitted": 9000000, "delivered": 9000000`))
	for _, s := range []sender{bank, spammer} {
		flood(t, w.JetStream(), events.ComplaintReceived, 5, func(int) []byte { return signalJSON(w.Clock.Now(), `"senderId": "`+s.GetValue()+`"`) })
		w.awaitScore(s, 25)
		assert.False(t, w.toldToSuspend(s))
	}

	w.stop()
	w = start(t, w.Env)
	release()
	testenv.Await(t, "the spammer's suspension", func() bool { return w.toldToSuspend(spammer) })
	assert.Equal(t, 100, w.score(bank))
	assert.False(t, w.toldToSuspend(bank))
	assert.Equal(t, 25, w.score(spammer))
	assert.Zero(t, w.Count(`SELECT count(*) FROM reputation_worker.scores WHERE in_doubt`))
}

func TestASuspensionWaitsForLostEffectsToBeLookedFor(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	s := w.register("ACME")
	testenv.Await(t, "a position", func() bool {
		return w.Count(`SELECT count(*) FROM reputation_worker.inbox_positions WHERE durable = $1`, deliveryReports.Name) == 1
	})
	// As after a failover, but the rule keeps the consumer from saying that it has looked.
	_, err := w.Superuser().Exec(t.Context(), `
		UPDATE reputation_worker.inbox_positions SET server_run = 'an earlier server';
		CREATE RULE unfinished AS ON UPDATE TO reputation_worker.inbox_positions DO INSTEAD NOTHING`)
	require.NoError(t, err)
	flood(t, w.JetStream(), events.ComplaintReceived, 5, func(int) []byte { return signalJSON(w.Clock.Now(), `"senderId": "ACME"`) })
	w.awaitScore(s, 25)
	assert.False(t, w.toldToSuspend(s))

	_, err = w.Superuser().Exec(t.Context(), `DROP RULE unfinished ON reputation_worker.inbox_positions`)
	require.NoError(t, err)
	testenv.Await(t, "the suspension", func() bool { return w.toldToSuspend(s) })
}

func TestASuspensionWaitsForEarlierRegistryEvents(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	bank, aggregator := newSender("BANK"), uuid.NewString()
	bank.Delegates = []*senderv1.Delegate{{TenantId: aggregator}}
	w.change(bank, events.SenderDelegateGranted, "ACTIVE")

	release := w.holdUp(events.SenderStream.Name, senderEvents)
	w.Clock.Advance(time.Minute)
	bank.Version, bank.Delegates = 2, nil
	w.Publish(events.SenderDelegateWithdrawn, bank.SenderEvent)
	for range 2 {
		w.PublishRaw(fraudAIT, signalJSON(w.Clock.Now(), fraudOf("BANK", 1)+`, "tenantId": "`+aggregator+`"`))
	}
	w.awaitScore(bank, 10)
	release()
	assert.Equal(t, 50, w.score(bank))
	assert.False(t, w.toldToSuspend(bank))
}

func TestSignalsThatOutranARegistrationSuspendIt(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	w.fraud("EARLY", 1)
	w.fraud("EARLY", 1)
	s := w.register("EARLY")
	testenv.Await(t, "the suspension", func() bool { return w.toldToSuspend(s) })
	assert.Equal(t, []string{"FRAUD_EVENT 50>10"}, w.history(s))
}
