package inbox_test

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestABacklogEndsThoughTheStreamIsNeverDrained(t *testing.T) {
	env, durable := testenv.New(t), inbox.Durable{Name: "reader", Subject: "ours.*"}
	stream, err := env.JetStream().CreateStream(t.Context(), jetstream.StreamConfig{Name: "SHARED", Subjects: []string{"ours.*", "theirs"}, AllowDirect: true})
	require.NoError(t, err)
	fromNow := func() *inbox.Backlog { return inbox.NewBacklog(&bus.Bus{JetStream: env.JetStream()}, durable) }
	cleared := func(backlog *inbox.Backlog) bool {
		cleared, err := backlog.Cleared(t.Context())
		require.NoError(t, err)
		return cleared
	}
	env.PublishRaw("theirs", nil)
	assert.True(t, cleared(fromNow()), "other subjects are no part of it")

	env.PublishRaw("ours.first", nil)
	env.PublishRaw("ours.second", nil)
	backlog := fromNow()
	assert.False(t, cleared(backlog), "the durable is yet to be made")
	env.PublishRaw("ours.later", nil)

	consumer, err := stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: durable.Name, FilterSubject: durable.Subject})
	require.NoError(t, err)
	first, err := consumer.Next()
	require.NoError(t, err)
	second, err := consumer.Next()
	require.NoError(t, err)
	require.NoError(t, second.DoubleAck(t.Context()))
	assert.False(t, cleared(backlog), "the first is still being handled")
	require.NoError(t, first.Term())
	testenv.Await(t, "the backlog to clear", func() bool { return cleared(backlog) })

	backlog = fromNow()
	assert.False(t, cleared(backlog))
	require.NoError(t, stream.Purge(t.Context()))
	assert.True(t, cleared(backlog), "events that are gone are not waited for")
}
