package service_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
)

func TestAnEventTakesEffectOnce(t *testing.T) {
	env := newEnv(t)
	replicas := []*example{start(t, env, env.Config(name), consuming("reader", accept)), start(t, env, env.Config(name), consuming("reader", accept))}
	repeated := event("REPEATED", 1)
	for range 20 {
		env.Publish(events.SenderActivated, repeated)
	}
	testenv.Await(t, "every copy to be dealt with", func() bool {
		const duplicates = `bonafide_inbox_events_total{consumer="reader",outcome="duplicate"}`
		return env.Client(replicas[0].address, nil).Metric(duplicates)+env.Client(replicas[1].address, nil).Metric(duplicates) >= 19
	})
	assert.Equal(t, 1, effects(env, "REPEATED"))

	// A deleted consumer is made again, and starts from the beginning.
	require.NoError(t, env.JetStream().DeleteConsumer(t.Context(), events.SenderStream.Name, "reader"))
	env.Publish(events.SenderActivated, event("LATER", 1))
	awaitEffect(t, env, "LATER")
	assert.Equal(t, 1, effects(env, "REPEATED"))

	// So is a deleted stream.
	require.NoError(t, env.JetStream().DeleteStream(t.Context(), events.SenderStream.Name))
	replicas[0].emit(event("LAST", 1))
	awaitEffect(t, env, "LAST")
}

func TestAnOutageIsRetriedAndNeverDeadLettered(t *testing.T) {
	env := newEnv(t)
	var attempts atomic.Int32
	start(t, env, env.Config(name), consuming("reader", func(context.Context, delivery) error {
		if attempts.Add(1) <= 3 {
			return errors.New("a dependency is down")
		}
		return nil
	}))
	env.Publish(events.SenderActivated, event("PATIENT", 1))
	awaitEffect(t, env, "PATIENT")
	assert.Equal(t, 1, effects(env, "PATIENT"))
	assert.Zero(t, env.Count(`SELECT count(*) FROM example.outbox`))
}

func TestPoisonBlocksNothingAndIsReplayedToItsOwnConsumer(t *testing.T) {
	env := newEnv(t)
	_, err := start(t, env, env.Config(name)).Bus.Ensure(t.Context(), events.SenderAll, events.SenderStream)
	require.NoError(t, err)
	env.PublishRaw(events.SenderActivated, []byte(`{"value": 22233344455}`))
	env.PublishRaw(events.SenderActivated, []byte(`{"value": "INCOMPLETE"}`))
	for _, value := range []string{"FIRST", "REFUSED", "PANICS", "BUGGY", "LAST"} {
		env.Publish(events.SenderActivated, event(value, 1))
	}
	var fixed atomic.Bool
	e := start(t, env, env.Config(name), consuming("reader", func(_ context.Context, d delivery) error {
		switch {
		case d.Event.GetValue() == "PANICS":
			panic("unexpected")
		case d.Event.GetValue() == "BUGGY" && !fixed.Load():
			return inbox.Poison(errors.New("cannot cope"))
		}
		return nil
	}))

	awaitEffect(t, env, "LAST")
	letters := map[string]*deadletterv1.EventPoisoned{}
	for _, letter := range testenv.AwaitEvents[*deadletterv1.EventPoisoned](env, events.Poisoned, 5) {
		assert.Equal(t, []string{name, "reader", events.SenderActivated}, []string{letter.GetService(), letter.GetConsumer(), letter.GetSubject()})
		original, err := inbox.OpenPoisoned(t.Context(), e.Keyring, letter.GetParcel())
		require.NoError(t, err)
		letters[original.GetCause()] = letter
	}
	require.Len(t, letters, 5)
	assert.Equal(t, 2, env.Count(`SELECT count(*) FROM example.effects`))
	assert.NotContains(t, env.Logs(), "22233344455")

	fixed.Store(true)
	again := uuid.NewString()
	for range 2 {
		env.Publish(events.PoisonReplay("reader"), &deadletterv1.PoisonReplayed{DeadLetterId: uuid.NewString(), Parcel: letters["cannot cope"].GetParcel()})
	}
	env.Publish(events.PoisonReplay("reader"), &deadletterv1.PoisonReplayed{DeadLetterId: again, Parcel: letters["panic: unexpected"].GetParcel()})
	assert.Equal(t, again, testenv.AwaitEvents[*deadletterv1.EventPoisoned](env, events.Poisoned, 6)[5].GetReplayOf())
	assert.Equal(t, 1, effects(env, "BUGGY"))
}
