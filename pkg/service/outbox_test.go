package service_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func TestEventsWrittenWhileNATSIsDownArriveOnceAndInOrder(t *testing.T) {
	const entities, versions = 7, 100
	env := newEnv(t)
	cfg := env.Config(name)
	nats := testenv.Through(t, &cfg.NATS.URL)
	nats.Cut()
	replicas := []*example{start(t, env, cfg), start(t, env, cfg)}
	for version := 1; version <= versions; version++ {
		var batch []*senderv1.SenderEvent
		for entity := range entities {
			batch = append(batch, event(fmt.Sprint("E", entity), version))
		}
		replicas[version%2].emit(batch...)
	}
	env.Clock.Advance(time.Minute)
	testenv.Await(t, "the backlog to be measured", func() bool {
		return env.Client(replicas[0].address, nil).Metric("bonafide_outbox_oldest_age_seconds") == 60
	})

	// The link breaks again while the relay is at work.
	nats.Restore()
	testenv.Await(t, "publishing to begin", func() bool {
		stream, err := env.JetStream().Stream(t.Context(), events.SenderStream.Name)
		return err == nil && stream.CachedInfo().State.Msgs > 0
	})
	nats.Cut()
	nats.Restore()
	awaitDrained(t, env)

	// So does a relay, between the stream's acknowledgement and its own commit.
	_, err := env.Superuser().Exec(t.Context(), `UPDATE example.outbox SET published_at = NULL WHERE id % 3 = 0`)
	require.NoError(t, err)
	awaitDrained(t, env)

	latest := map[string]int32{}
	published := testenv.AwaitEvents[*senderv1.SenderEvent](env, events.SenderAll, entities*versions)
	require.Len(t, published, entities*versions)
	for _, e := range published {
		latest[e.GetValue()]++
		require.Equal(t, latest[e.GetValue()], e.GetVersion())
	}
}

func TestASlowTransactionIsNotSkipped(t *testing.T) {
	env := newEnv(t)
	e := start(t, env, env.Config(name))
	require.NoError(t, e.DB.InTx(t.Context(), func(slow *postgres.Tx) error {
		require.NoError(t, e.add(slow, event("SLOW", 1)))
		e.emit(event("QUICK", 1))
		env.AwaitMessages(events.SenderAll, 1)
		return nil
	}))
	require.Error(t, e.DB.InTx(t.Context(), func(tx *postgres.Tx) error {
		require.NoError(t, e.add(tx, event("UNDONE", 1)))
		return errors.New("changed our mind")
	}))

	awaitDrained(t, env)
	published := testenv.AwaitEvents[*senderv1.SenderEvent](env, events.SenderAll, 2)
	require.Len(t, published, 2)
	assert.Equal(t, "SLOW", published[1].GetValue())
}

func TestAnEventThatCouldNotBePublishedIsRefused(t *testing.T) {
	env := newEnv(t)
	e := start(t, env, env.Config(name))
	for mention, refused := range map[string]outbox.Event{
		"version":        {Subject: events.SenderActivated, Message: event("A", 0)},
		"over the limit": {Subject: events.SenderActivated, Message: event(strings.Repeat("A", outbox.MaxPayloadBytes), 1)},
		"no stream":      {Subject: "sender.id.activated.v1.more", Message: event("A", 1)},
	} {
		assert.ErrorContains(t, e.DB.InTx(t.Context(), func(tx *postgres.Tx) error { return e.Outbox.Add(t.Context(), tx, refused) }), mention)
	}
}

func TestPublishedRowsAreKeptAsLongAsTheirStreamKeepsThem(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	nats := testenv.Through(t, &cfg.NATS.URL)
	e := start(t, env, cfg, consuming("reader", accept))
	e.emit(event("PUBLISHED", 1))
	awaitEffect(t, env, "PUBLISHED")
	awaitDrained(t, env)
	nats.Cut()
	e.emit(event("WAITING", 1))

	env.Clock.Advance(events.SenderStream.MaxAge)
	env.RunChore(name, "prune messaging tables")
	assert.Equal(t, 2, env.Count(`SELECT count(*) FROM example.outbox`))
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.inbox`))
	env.Clock.Advance(time.Second)
	env.RunChore(name, "prune messaging tables")
	assert.Zero(t, env.Count(`SELECT count(*) FROM example.inbox`))
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.outbox WHERE entity = 'WAITING'`))
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.outbox`))
}
