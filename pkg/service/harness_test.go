package service_test

import (
	"context"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

// These tests cover the outbox, the inbox, idempotency keys and the keyring too,
// wired as a service gets them.
func TestMain(m *testing.M) { testenv.Main(m) }

const name = "example"

type delivery = inbox.Delivery[*senderv1.SenderEvent]

// example is a running service with one table, effects.
type example struct {
	*service.Runtime
	t       *testing.T
	address string
	stop    func()
}

func newEnv(t *testing.T) *testenv.Env {
	t.Parallel()
	return testenv.New(t)
}

func definition(listen string, wire func(*service.Runtime)) service.Definition {
	return service.Definition{
		Name: name, Listen: listen, UsesEvents: true, Streams: []bus.Stream{events.SenderStream},
		Migration: func(ctx context.Context, db *postgres.DB) error {
			_, err := db.Exec(ctx, `CREATE TABLE IF NOT EXISTS effects (value text NOT NULL CHECK (value <> 'REFUSED'))`)
			return err
		},
		Wire: func(_ context.Context, rt *service.Runtime) error {
			wire(rt)
			return nil
		},
	}
}

func start(t *testing.T, env *testenv.Env, cfg service.Config, wire ...func(*service.Runtime)) *example {
	e, wired := &example{t: t, address: env.Address()}, make(chan *service.Runtime, 1)
	e.stop = env.Start(e.address, func(ctx context.Context) error {
		return service.Run(ctx, cfg, definition(e.address, func(rt *service.Runtime) {
			for _, add := range wire {
				add(rt)
			}
			wired <- rt
		}))
	})
	e.Runtime = <-wired
	return e
}

func event(value string, version int) *senderv1.SenderEvent {
	return &senderv1.SenderEvent{
		SenderIdInternalId: uuid.NewString(), TenantId: uuid.NewString(), Value: value, Type: "ALPHA", State: "ACTIVE", Version: int32(version),
	}
}

func (e *example) emit(batch ...*senderv1.SenderEvent) {
	require.NoError(e.t, e.DB.InTx(e.t.Context(), func(tx *postgres.Tx) error { return e.add(tx, batch...) }))
}

func (e *example) add(tx *postgres.Tx, batch ...*senderv1.SenderEvent) error {
	added := make([]outbox.Event, len(batch))
	for i, message := range batch {
		added[i] = outbox.Event{Subject: events.SenderActivated, Entity: message.GetValue(), Message: message}
	}
	return e.Outbox.Add(e.t.Context(), tx, added...)
}

// consuming stores each event's value, after check has let it pass.
func consuming(consumer string, check func(context.Context, delivery) error) func(*service.Runtime) {
	return func(rt *service.Runtime) {
		service.Consume(rt, inbox.Consumer[*senderv1.SenderEvent]{
			Name: consumer, Subject: events.SenderAll, Stream: events.SenderStream, Batch: 50,
			Handle: func(ctx context.Context, tx *postgres.Tx, batch []delivery) error {
				for _, d := range batch {
					if _, err := tx.Exec(ctx, `INSERT INTO effects VALUES ($1)`, d.Event.GetValue()); err != nil {
						return err
					}
					if err := check(ctx, d); err != nil {
						return err
					}
				}
				return nil
			},
		})
	}
}

func accept(context.Context, delivery) error { return nil }

func effects(env *testenv.Env, value string) int {
	return env.Count(`SELECT count(*) FROM example.effects WHERE value = $1`, value)
}

func awaitEffect(t *testing.T, env *testenv.Env, value string) {
	t.Helper()
	testenv.Await(t, value+" to take effect", func() bool { return effects(env, value) > 0 })
}

func awaitDrained(t *testing.T, env *testenv.Env) {
	t.Helper()
	testenv.Await(t, "the outbox to drain", func() bool { return env.Count(`SELECT count(*) FROM example.outbox WHERE published_at IS NULL`) == 0 })
}
