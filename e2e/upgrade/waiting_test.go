package upgrade

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

// awaitNoDailyWork delays a run that would span a new UTC day, the daily recompute or the
// daily export. Each changes answers for a reason other than the upgrade, and a binary's
// clock cannot be replaced from outside.
func awaitNoDailyWork(t *testing.T) {
	const longestRun = 3 * time.Minute
	for _, sinceMidnight := range []time.Duration{30 * time.Minute, 4 * time.Hour, 24 * time.Hour} {
		due := time.Now().Truncate(24 * time.Hour).Add(sinceMidnight)
		if wait := time.Until(due); wait > 0 && wait < longestRun {
			t.Logf("waiting until %s, when daily work is due", due.UTC().Format(time.TimeOnly))
			time.Sleep(wait)
		}
	}
}

// awaitEventsHandled waits until no event is in an outbox or waits for one of our consumers.
func (s *stack) awaitEventsHandled() {
	s.t.Helper()
	db, js := s.database(), testenv.ConnectJetStream(s.t, s.NATSURL)
	defer js.Conn().Close()
	defer func() { require.NoError(s.t, db.Close(s.t.Context())) }()
	outboxes := s.tables(db, "outbox")

	// Handling one event can cause another, so two looks in a row must find the same.
	var earlier streamProgress
	s.Await("all events to be handled", func() bool {
		progress := s.streamProgress(js)
		for _, outbox := range outboxes {
			progress.waiting += s.count(db, outbox+" WHERE published_at IS NULL")
		}
		settled := progress.waiting == 0 && progress == earlier
		earlier = progress
		return settled
	})
}

type streamProgress struct{ published, waiting uint64 }

func (s *stack) streamProgress(js jetstream.JetStream) (progress streamProgress) {
	streams := js.ListStreams(s.t.Context())
	for info := range streams.Info() {
		progress.published += info.State.LastSeq
		stream, err := js.Stream(s.t.Context(), info.Config.Name)
		require.NoError(s.t, err)
		consumers := stream.ListConsumers(s.t.Context())
		for consumer := range consumers.Info() {
			if consumer.Name != outsideConsumer {
				progress.waiting += consumer.NumPending + uint64(consumer.NumAckPending)
			}
		}
		require.NoError(s.t, consumers.Err())
	}
	require.NoError(s.t, streams.Err())
	return progress
}
