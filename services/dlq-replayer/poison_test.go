package dlqreplayer_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

const ordersSubject = "orders.placed.v1"

// orders is a consumer that gives up on every event for as long as it has a complaint.
type orders struct {
	complaint atomic.Pointer[string]
	handled   atomic.Int32
}

// Any message will do for an event.
func (o *orders) handle(context.Context, *postgres.Tx, []inbox.Delivery[*deadletterv1.CheckRecoveryRequest]) error {
	if complaint := o.complaint.Load(); complaint != nil {
		return inbox.Poison(errors.New(*complaint))
	}
	o.handled.Add(1)
	return nil
}

// startShop runs a service whose consumers share a subject.
func (f *fixture) startShop(consumers map[string]*orders) {
	address, cfg := f.Address(), f.Config("shop")
	f.Start(address, func(ctx context.Context) error {
		return service.Run(ctx, cfg, service.Definition{
			Name: "shop", Listen: address, UsesEvents: true, Migration: func(context.Context, *postgres.DB) error { return nil },
			Wire: func(_ context.Context, rt *service.Runtime) error {
				for name, consumer := range consumers {
					service.Consume(rt, inbox.Consumer[*deadletterv1.CheckRecoveryRequest]{
						Name: name, Subject: ordersSubject, Stream: bus.Stream{Name: "ORDERS", Subjects: []string{ordersSubject}, MaxAge: time.Hour}, Handle: consumer.handle,
					})
				}
				return nil
			},
		})
	})
}

// awaitPoison returns the newest of a consumer's n dead letters.
func (f *fixture) awaitPoison(consumer string, n int) row {
	var rows []row
	testenv.Await(f.t, "poison from "+consumer, func() bool {
		rows = f.listAll("consumer=" + consumer)
		return len(rows) >= n
	})
	require.Len(f.t, rows, n)
	return rows[0]
}

func (f *fixture) redeliver(id string) *testenv.Response {
	return f.operator.Post(adminPath+"/"+id+"/replay", nil)
}

func TestPoisonGoesBackToTheConsumerThatFailed(t *testing.T) {
	t.Parallel()
	f := setup(t)
	var billing, shipping orders
	billing.complaint.Store(new("no account for Chidi Eze"))
	f.startShop(map[string]*orders{"billing": &billing, "shipping": &shipping})
	testenv.Await(t, "the stream", func() bool {
		_, err := f.JetStream().Publish(t.Context(), ordersSubject, []byte(`{"route":"north"}`), jetstream.WithMsgID("order-1"))
		return err == nil
	})

	listed := f.awaitPoison("billing", 1)
	id := listed.ID
	assert.Equal(t, []string{"poison", "poison", "pending", "shop", ordersSubject}, []string{listed.Kind, listed.Reason, listed.State, listed.Service, listed.EventSubject})
	assert.Nil(t, listed.NextSweepAt)
	shown := f.inspect(id)
	assert.Equal(t, "no account for Chidi Eze", shown.Event.Cause)
	assert.JSONEq(t, `{"route":"north"}`, shown.Event.Body)

	assert.Empty(t, f.list(""))
	assert.Zero(t, data[stats](t, f.tenant.Get(tenantPath+"/stats")).Unreplayed)
	f.tenant.Get(tenantPath+"/"+id).ExpectError(http.StatusNotFound, "NOT_FOUND")
	f.replay(id).ExpectError(http.StatusNotFound, "NOT_FOUND")

	// Poisoned again, it is the same dead letter with the new cause.
	billing.complaint.Store(new("the account is closed"))
	assert.Equal(t, result{Status: "redelivered", DLQID: id}, testenv.Decode[result](f.redeliver(id).Expect(http.StatusOK)))
	testenv.Await(t, "it to reopen", func() bool { return f.awaitPoison("billing", 1).State == "pending" })
	shown = f.inspect(id)
	assert.Equal(t, []string{"the account is closed", "poisoned_again"}, []string{shown.Event.Cause, shown.LastOutcome})
	assert.False(t, shown.Replayed)

	billing.complaint.Store(nil)
	var racing sync.WaitGroup
	for range 20 {
		racing.Go(func() { assert.Equal(t, http.StatusOK, f.redeliver(id).Status) })
	}
	racing.Wait()
	testenv.Await(t, "both consumers", func() bool { return billing.handled.Load() == 1 && shipping.handled.Load() == 1 })
	assert.Equal(t, 2, f.Count(`SELECT count(*) FROM dlq_replayer.outbox`))
	assert.Len(t, testenv.Stored(t, f.JetStream(), events.PoisonReplay("billing")), 2)
	assert.Len(t, testenv.Stored(t, f.JetStream(), ordersSubject), 1)
	assert.True(t, f.awaitPoison("billing", 1).Replayed)
	assert.Equal(t, []string{
		"operator viewed", "operator replay_ended redelivered", "consumer reopened poisoned_again", "operator viewed", "operator replay_ended redelivered",
	}, f.trail(id))
	f.AssertNowhere("Chidi Eze")
}

func TestOwnPoisonDoesNotLoop(t *testing.T) {
	t.Parallel()
	f := setup(t)
	// settled shows that all that was set off has been handled, and how much that was.
	settled := func(t *testing.T, messages, rows int) {
		t.Helper()
		testenv.Await(t, "the consumer to be idle", func() bool {
			consumer, err := f.JetStream().Consumer(t.Context(), events.DeadLetterStream.Name, "dlq-poison")
			return err == nil && consumer.CachedInfo().NumPending == 0 && consumer.CachedInfo().NumAckPending == 0 &&
				f.Count(`SELECT count(*) FROM dlq_replayer.outbox WHERE published_at IS NULL`) == 0
		})
		assert.Len(t, testenv.Stored(t, f.JetStream(), events.Poisoned), messages)
		assert.Len(t, f.listAll("kind=poison"), rows)
	}

	t.Run("rubbish on the poison subject is kept once, also when replayed", func(t *testing.T) {
		f.PublishRaw(events.Poisoned, []byte{0xff, 0x00})
		id := f.awaitPoison("dlq-poison", 1).ID
		assert.Equal(t, []byte{0xff, 0x00}, f.inspect(id).Event.BodyBase64)
		settled(t, 2, 1)

		f.redeliver(id).Expect(http.StatusOK)
		testenv.Await(t, "it to reopen", func() bool { return f.awaitPoison("dlq-poison", 1).State == "pending" })
		settled(t, 3, 1)
	})

	t.Run("what Postgres would refuse, or does not decrypt, is kept as it is", func(t *testing.T) {
		f.Publish(events.Poisoned, &deadletterv1.EventPoisoned{
			Service: "a\x00b", Consumer: "odd", Subject: strings.Repeat("é", 5000), Parcel: []byte("rubbish"), ReplayOf: uuid.NewString(),
		})
		id := f.awaitPoison("odd", 1).ID
		assert.Equal(t, "damaged", f.inspect(id).PayloadMissing)
		assert.Equal(t, "damaged", detail(t, f.redeliver(id).ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "reason"))
		f.discard(id, "Rubbish").Expect(http.StatusOK)
		settled(t, 4, 2)
	})

	t.Run("a request that does not decrypt becomes poison", func(t *testing.T) {
		event := f.event(failure{})
		event.TenantId = uuid.NewString()
		f.Publish(events.RequestFailed, event)
		assert.Contains(t, f.inspect(f.awaitPoison("dlq-requests", 1).ID).Event.Cause, "does not decrypt")
		settled(t, 5, 3)
	})

	t.Run("a consumer's name that is no subject is not published to", func(t *testing.T) {
		genuine := testenv.Stored(t, f.JetStream(), events.Poisoned)[4]
		var event deadletterv1.EventPoisoned
		require.NoError(t, events.Decode(genuine.Data, &event))
		event.EventId, event.Consumer = "", "two words"
		f.Publish(events.Poisoned, &event)
		refusal := f.redeliver(f.awaitPoison("two+words", 1).ID).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		assert.Equal(t, "unknown_consumer", detail(t, refusal, "reason"))
	})

	t.Run("the longest event that is kept whole can be replayed, and no longer one", func(t *testing.T) {
		f.PublishRaw(events.RequestFailed, []byte(strings.Repeat("x", 700<<10)))
		f.redeliver(f.awaitPoison("dlq-requests", 2).ID).Expect(http.StatusOK)

		f.PublishRaw(events.RequestFailed, []byte(strings.Repeat("x", 700<<10+1)))
		id := f.awaitPoison("dlq-requests", 3).ID
		assert.True(t, f.inspect(id).Event.Truncated)
		assert.Equal(t, "truncated", detail(t, f.redeliver(id).ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "reason"))
	})
}
