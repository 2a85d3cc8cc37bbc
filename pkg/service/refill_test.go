package service_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

const refilled = `bonafide_outbox_refilled_total{stream="SENDER_ID_EVENTS"}`

func (e *example) metric(env *testenv.Env, series string) float64 {
	return env.Client(e.address, nil).Metric(series)
}

// valuesAfter emits an event, and returns all that the stream holds once it has that.
// Whatever the relay was going to put back is there by then.
func (e *example) valuesAfter(env *testenv.Env, js jetstream.JetStream, last string) (values []string) {
	e.emit(event(last, 1))
	awaitDrained(e.t, env)
	for _, message := range testenv.Stored(e.t, js, events.SenderAll) {
		var stored senderv1.SenderEvent
		require.NoError(e.t, events.Decode(message.Data, &stored))
		values = append(values, stored.GetValue())
	}
	return values
}

func wipe(t *testing.T, env *testenv.Env, stream string) {
	require.NoError(t, env.JetStream().DeleteStream(t.Context(), stream))
}

func TestAWipedStreamIsRefilledOnceAndInOrderWithNoSecondEffect(t *testing.T) {
	const entities, versions = 7, 100
	env := newEnv(t)
	replicas := []*example{start(t, env, env.Config(name), consuming("reader", accept)), start(t, env, env.Config(name), consuming("reader", accept))}
	emit := func(version int) {
		var batch []*senderv1.SenderEvent
		for entity := range entities {
			batch = append(batch, event(fmt.Sprint("E", entity), version))
		}
		replicas[version%2].emit(batch...)
	}
	for version := 1; version < versions; version++ {
		emit(version)
	}
	testenv.Await(t, "every effect", func() bool { return env.Count(`SELECT count(*) FROM example.effects`) == entities*(versions-1) })
	awaitDrained(t, env)
	env.Clock.Advance(10 * inbox.Retention)
	env.RunChore(name, "prune messaging tables")

	wipe(t, env, events.SenderStream.Name)
	emit(versions)
	awaitDrained(t, env)
	latest := map[string]int32{}
	published := testenv.AwaitEvents[*senderv1.SenderEvent](env, events.SenderAll, entities*versions)
	require.Len(t, published, entities*versions)
	for _, e := range published {
		latest[e.GetValue()]++
		require.Equal(t, latest[e.GetValue()], e.GetVersion())
	}
	assert.EqualValues(t, entities*(versions-1), replicas[0].metric(env, refilled)+replicas[1].metric(env, refilled))

	awaitRead(t, env, "reader")
	assert.Equal(t, entities*versions, env.Count(`SELECT count(*) FROM example.effects`))
}

func awaitRead(t *testing.T, env *testenv.Env, durable string) {
	testenv.Await(t, durable+" to read the whole stream", func() bool {
		consumer, err := env.JetStream().Consumer(t.Context(), events.SenderStream.Name, durable)
		return err == nil && consumer.CachedInfo().NumPending == 0 && consumer.CachedInfo().NumAckPending == 0
	})
}

// startOther runs a second service, with an outbox of its own for the same stream.
func startOther(t *testing.T, env *testenv.Env) *example {
	e, wired := &example{t: t, address: env.Address()}, make(chan *service.Runtime, 1)
	cfg, def := env.Config("other"), definition(e.address, func(rt *service.Runtime) { wired <- rt })
	def.Name = "other"
	env.Start(e.address, func(ctx context.Context) error { return service.Run(ctx, cfg, def) })
	e.Runtime = <-wired
	return e
}

func TestEachServiceRefillsItsPartOfAQuietSharedStream(t *testing.T) {
	env := newEnv(t)
	first := start(t, env, env.Config(name))
	second := startOther(t, env)
	first.emit(event("FIRST", 1))
	second.emit(event("SECOND", 1))
	for range 2 {
		testenv.Await(t, "both events to be published", func() bool {
			return env.Count(`SELECT count(*) FROM example.outbox, other.outbox AS other WHERE (example.outbox.published_at, other.published_at) IS NOT NULL`) == 1
		})
		before := first.metric(env, refilled) + second.metric(env, refilled)
		wipe(t, env, events.SenderStream.Name)
		testenv.Await(t, "both services to notice", func() bool { return first.metric(env, refilled)+second.metric(env, refilled) == before+2 })
		assert.Len(t, env.AwaitMessages(events.SenderAll, 2), 2)
	}
}

func TestWhatWasPurgedOrHasExpiredStaysOut(t *testing.T) {
	env := newEnv(t)
	e, js := start(t, env, env.Config(name)), env.JetStream()
	e.emit(event("PURGED", 1), event("PURGED", 2), event("PURGED", 3))
	awaitDrained(t, env)
	stream, err := js.Stream(t.Context(), events.SenderStream.Name)
	require.NoError(t, err)
	require.NoError(t, stream.Purge(t.Context()))
	assert.Equal(t, []string{"A"}, e.valuesAfter(env, js, "A"))

	wipe(t, env, events.SenderStream.Name)
	assert.Equal(t, []string{"A", "B"}, e.valuesAfter(env, js, "B"))
	env.Clock.Advance(time.Hour)
	wipe(t, env, events.SenderStream.Name)
	assert.Equal(t, []string{"A", "B", "C"}, e.valuesAfter(env, js, "C"))

	env.Clock.Advance(events.SenderStream.MaxAge - time.Minute)
	wipe(t, env, events.SenderStream.Name)
	assert.Equal(t, []string{"C", "D"}, e.valuesAfter(env, js, "D"))
}

func TestAnOperatorsStreamIsNotRefilled(t *testing.T) {
	env := newEnv(t)
	js, cfg := env.JetStream(), env.Config(name)
	nats := testenv.Through(t, &cfg.NATS.URL)
	create := func() {
		_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "THEIRS", Subjects: []string{"sender.>"}})
		require.NoError(t, err)
	}
	create()
	e := start(t, env, cfg)
	assert.Equal(t, []string{"OLD"}, e.valuesAfter(env, js, "OLD"))

	nats.Cut()
	wipe(t, env, "THEIRS")
	create()
	nats.Restore()
	assert.Equal(t, []string{"NEW"}, e.valuesAfter(env, js, "NEW"))
}

func TestARestartOfNATSRefillsNothingAndAnOldCopyOnlyWhatItLacks(t *testing.T) {
	env := newEnv(t)
	options := localinfra.Options{Dir: t.TempDir(), Throwaway: true}
	var server *localinfra.Server
	run := func() jetstream.JetStream {
		var err error
		server, err = localinfra.StartNATS(t.Context(), options)
		require.NoError(t, err)
		options.Port = server.Port
		return testenv.ConnectJetStream(t, server.URL)
	}
	js := run()
	t.Cleanup(func() { require.NoError(t, server.Stop()) })
	cfg := env.Config(name)
	cfg.NATS.URL = config.Secret(server.URL)
	e := start(t, env, cfg)
	e.valuesAfter(env, js, "A")

	require.NoError(t, server.Stop())
	backup := filepath.Join(t.TempDir(), "backup")
	require.NoError(t, os.CopyFS(backup, os.DirFS(options.Dir)))
	assert.Equal(t, []string{"A", "B"}, e.valuesAfter(env, run(), "B"))
	assert.Zero(t, e.metric(env, refilled))

	require.NoError(t, server.Stop())
	options.Dir = backup
	assert.Equal(t, []string{"A", "B", "C"}, e.valuesAfter(env, run(), "C"))
	assert.EqualValues(t, 1, e.metric(env, refilled))
}

func TestARefillMakesNoSecondDeadLetter(t *testing.T) {
	env := newEnv(t)
	e := start(t, env, env.Config(name), consuming("reader", accept))
	e.emit(event("REFUSED", 1))
	env.AwaitMessages(events.Poisoned, 1)

	wipe(t, env, events.SenderStream.Name)
	e.emit(event("LATER", 1))
	awaitEffect(t, env, "LATER")
	awaitRead(t, env, "reader")
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.outbox WHERE subject = $1`, events.Poisoned))
}
