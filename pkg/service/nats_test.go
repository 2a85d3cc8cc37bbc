package service_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const readerUp = `bonafide_inbox_consumer_up{consumer="reader"}`

func createStream(t *testing.T, js jetstream.JetStream, name string, subjects ...string) {
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: name, Subjects: subjects})
	require.NoError(t, err)
}

func (e *example) emitEvents(batch ...outbox.Event) {
	require.NoError(e.t, e.DB.InTx(e.t.Context(), func(tx *postgres.Tx) error { return e.Outbox.Add(e.t.Context(), tx, batch...) }))
}

func TestSomebodyElsesDeadLettersStopNothing(t *testing.T) {
	env := newEnv(t)
	createStream(t, env.JetStream(), "ORDERS", "dlq.orders")
	e := start(t, env, env.Config(name), consuming("reader", accept))
	e.emit(event("REFUSED", 1), event("ACCEPTED", 1))
	awaitEffect(t, env, "ACCEPTED")
	env.AwaitMessages(events.Poisoned, 1)
	e.awaitMetric(env, `bonafide_inbox_consumer_up{consumer="reader-replay"}`, 1)
}

func TestAStreamOfTheFirstReleaseGivesUpOthersSubjects(t *testing.T) {
	env := newEnv(t)
	createStream(t, env.JetStream(), events.DeadLetterStream.Name, "dlq.>")
	e := start(t, env, env.Config(name), consuming("reader", accept))
	e.emit(event("REFUSED", 1))
	env.AwaitMessages(events.Poisoned, 1)

	require.NoError(t, e.Bus.Align(t.Context(), events.DeadLetterStream))
	createStream(t, env.JetStream(), "ORDERS", "dlq.orders")
	e.emit(event("REFUSED", 2))
	assert.Len(t, env.AwaitMessages(events.Poisoned, 2), 2)
}

func TestAStreamThatHoldsAPartOfOurSubjectsIsReportedAndHoldsUpNoOther(t *testing.T) {
	env := newEnv(t)
	createStream(t, env.JetStream(), "THEIRS", "sender.id.invoiced.v1")
	e := start(t, env, env.Config(name), consuming("reader", accept))
	e.emit(event("WAITS", 1))
	letter := &deadletterv1.EventPoisoned{Service: name, Consumer: "reader", Subject: "any", Parcel: []byte("sealed")}
	e.emitEvents(outbox.Event{Subject: events.Poisoned, Entity: "another", Message: letter})
	env.AwaitMessages(events.Poisoned, 1)

	testenv.Await(t, "the cause to be logged", func() bool { return strings.Contains(env.Logs(), "only a part of sender.id.*.v1") })
	assert.Contains(t, string(env.Client(e.address, nil).Get("/metrics").Body), readerUp+" 0")
	assert.Zero(t, e.metric(env, `bonafide_outbox_stream_up{stream="SENDER_ID_EVENTS"}`))

	wipe(t, env, "THEIRS")
	awaitEffect(t, env, "WAITS")
	e.awaitMetric(env, readerUp, 1)
}

func TestAnEventThatIsTooLargeHoldsUpOnlyItsOwnEntity(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	cfg.NATS.URL = config.Secret(testenv.StartNATSWith(t, "max_payload: 256KB"))
	js := testenv.ConnectJetStream(t, cfg.NATS.URL.Reveal())
	e := start(t, env, cfg, consuming("reader", accept))

	large := event("LARGE", 1)
	large.Reason = strings.Repeat("x", 300<<10)
	e.emit(large, event("LARGE", 2), event("OTHER", 1))
	awaitEffect(t, env, "OTHER")
	e.awaitMetric(env, "bonafide_outbox_refused_events", 1)
	assert.Zero(t, effects(env, "LARGE"))
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.outbox WHERE failure LIKE '%maximum payload%'`))

	// A dead letter is cut to fit, although base64 makes it larger than its message.
	_, err := js.Publish(t.Context(), events.SenderActivated, []byte(strings.Repeat("x", 250<<10)))
	require.NoError(t, err)
	testenv.Await(t, "the dead letter", func() bool { return len(testenv.Stored(t, js, events.Poisoned)) == 1 })
}

func TestABulkBacklogHoldsUpOnlyItsOwnEntities(t *testing.T) {
	const imported = 3000
	env := newEnv(t)
	cfg := env.Config(name)
	nats := testenv.Through(t, &cfg.NATS.URL)
	nats.Cut()
	e := start(t, env, cfg)
	var backlog []outbox.Event
	for i := range imported {
		value := fmt.Sprint("E", i)
		backlog = append(backlog, outbox.Event{Subject: events.SenderImported, Entity: value, Message: event(value, 1), Bulk: true})
	}
	e.emitEvents(backlog...)
	last := fmt.Sprint("E", imported-1)
	e.emit(event(last, 2))
	nats.Restore()

	var places []int
	for place, published := range testenv.AwaitEvents[*senderv1.SenderEvent](env, events.SenderAll, imported+1) {
		if published.GetValue() == last {
			places = append(places, place)
			assert.EqualValues(t, len(places), published.GetVersion())
		}
	}
	assert.LessOrEqual(t, places[1], 500, "both leave in the first batch")
}

func TestAnAccountThatRequiresALimitGetsOne(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	cfg.NATS.URL = config.Secret(testenv.StartNATSWith(t, `
		accounts { hosted { jetstream { max_file: 160MB, max_bytes_required: true }, users: [{user: tenant}] } }
		no_auth_user: tenant`))
	e := start(t, env, cfg, consuming("reader", accept))
	e.emit(event("LIMITED", 1))
	awaitEffect(t, env, "LIMITED")
	stream, err := e.Bus.JetStream.Stream(t.Context(), events.SenderStream.Name)
	require.NoError(t, err)
	assert.EqualValues(t, 10<<20, stream.CachedInfo().Config.MaxBytes)
}

func TestNoStreamLosesASubjectOfSomebodyElses(t *testing.T) {
	t.Parallel()
	js := testenv.ConnectJetStream(t, testenv.StartNATSWith(t, ""))
	b, err := bus.Connect("test", bus.Config{URL: config.Secret(js.Conn().ConnectedUrl())}, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	defer b.Close()
	ours := events.DeadLetterStream
	for before, want := range map[string][]string{
		"orders.dead.>":       {"orders.dead.>"},
		"orders.dead.> dlq.>": append([]string{"orders.dead.>"}, ours.Subjects...),
	} {
		stream, err := js.CreateOrUpdateStream(t.Context(), jetstream.StreamConfig{Name: ours.Name, Subjects: strings.Fields(before)})
		require.NoError(t, err)
		require.NoError(t, b.Align(t.Context(), ours))
		info, err := stream.Info(t.Context())
		require.NoError(t, err)
		assert.Equal(t, want, info.Config.Subjects)
	}
}
