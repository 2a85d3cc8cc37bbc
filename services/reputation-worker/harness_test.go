package reputationworker

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	day      = 24 * time.Hour
	fraudAIT = "fraud.detected.ait.v1"
)

// worker is a running replica, with the test in the place of the registry and of
// the systems that publish signals.
type worker struct {
	*testenv.Env
	t       testing.TB
	address string
	admin   *testenv.Client
	stop    func()
}

// start gets the day's recompute out of the way, so that it does not score a test's
// senders at some odd moment.
func start(t testing.TB, env *testenv.Env, adjust ...func(*Config)) *worker {
	w := launch(t, env, adjust...)
	w.RunChore(Name, "recompute scores")
	return w
}

func launch(t testing.TB, env *testenv.Env, adjust ...func(*Config)) *worker {
	cfg := DefaultConfig()
	cfg.Shared, cfg.Listen = env.Config(Name), env.Address()
	for _, change := range adjust {
		change(&cfg)
	}
	w := &worker{Env: env, t: t, address: cfg.Listen, admin: env.Client(cfg.Listen, testenv.Staff("admin", auth.RoleAdmin))}
	w.stop = env.Start(cfg.Listen, func(ctx context.Context) error { return Run(ctx, cfg) })
	return w
}

// sender is a registration as its latest event describes it.
type sender struct {
	*senderv1.SenderEvent
	owner *auth.Principal
}

func newSender(value string) sender {
	owner := testenv.Tenant()
	return sender{owner: owner, SenderEvent: &senderv1.SenderEvent{
		SenderIdInternalId: uuid.Must(uuid.NewV7()).String(), Value: value, Type: "ALPHA", TenantId: owner.TenantID.String(),
	}}
}

func (w *worker) register(value string) sender {
	s := newSender(value)
	w.change(s, events.SenderImported, "ACTIVE")
	return s
}

// change publishes a registration's next event, and waits for it to take effect.
func (w *worker) change(s sender, subject, state string) {
	s.Version, s.State = s.GetVersion()+1, state
	w.Publish(subject, proto.Clone(s.SenderEvent))
	w.settle()
}

// signal publishes an event that is dated now. fields is the rest of its JSON.
func (w *worker) signal(subject, fields string, args ...any) {
	w.signalAt(w.Clock.Now(), subject, fields, args...)
}

func (w *worker) signalAt(at time.Time, subject, fields string, args ...any) {
	w.PublishRaw(subject, signalJSON(at, fmt.Sprintf(fields, args...)))
	w.settle()
}

func signalJSON(at time.Time, fields string) []byte {
	return fmt.Appendf(nil, `{"eventId": "evt-%s", "at": %q, "source": {"unknown": [1]}, %s}`, rand.Text(), at.Format(time.RFC3339Nano), fields)
}

func fraudOf(name string, score float64) string {
	return fmt.Sprintf(`"subjectScope": "SENDER_ID", "subjectId": %q, "score": %g`, name, score)
}

func (w *worker) fraud(name string, score float64) { w.signal(fraudAIT, "%s", fraudOf(name, score)) }

// settle waits until every event that the worker consumes has been acknowledged.
func (w *worker) settle() {
	w.t.Helper()
	testenv.Await(w.t, "the consumers to catch up", func() bool {
		streams := w.JetStream().ListStreams(w.t.Context())
		var infos []*jetstream.StreamInfo
		for info := range streams.Info() {
			infos = append(infos, info)
		}
		return streams.Err() == nil && !slices.ContainsFunc(infos, w.isBehind)
	})
}

func (w *worker) isBehind(info *jetstream.StreamInfo) bool {
	if name := info.Config.Name; info.State.Msgs == 0 || name == events.ReputationStream.Name || name == events.DeadLetterStream.Name {
		return false
	}
	stream, err := w.JetStream().Stream(w.t.Context(), info.Config.Name)
	require.NoError(w.t, err)
	behind := true
	for consumer := range stream.ListConsumers(w.t.Context()).Info() {
		behind = behind && (consumer.NumPending > 0 || consumer.NumAckPending > 0 || consumer.Delivered.Stream < info.State.LastSeq)
	}
	return behind
}

func (w *worker) explain(s sender) *reputationv1.GetHistoryResponse {
	w.t.Helper()
	registry := w.Client(w.address, testenv.Staff("registry", auth.RoleService))
	reply, err := reputationv1connect.NewHistoryServiceClient(registry, registry.URL).
		GetHistory(w.t.Context(), &reputationv1.GetHistoryRequest{SenderIdInternalId: s.GetSenderIdInternalId()})
	require.NoError(w.t, err)
	return reply
}

func (w *worker) score(s sender) int {
	w.t.Helper()
	trend := w.explain(s).GetTrend90D()
	return int(trend[len(trend)-1].GetScore())
}

func (s sender) historyPath() string {
	return "/sender-ids/" + s.GetSenderIdInternalId() + "/reputation/history"
}

// history returns entries such as "FRAUD_EVENT 50>40", oldest first.
func (w *worker) history(s sender) (entries []string) {
	w.t.Helper()
	page := testenv.Decode[rest.Page[app.HistoryEntry]](w.admin.Get("/v1/admin" + s.historyPath()).Expect(http.StatusOK))
	for _, entry := range slices.Backward(page.Items) {
		entries = append(entries, fmt.Sprintf("%s %d>%d", entry.Trigger, entry.PreviousScore, entry.Score))
	}
	return entries
}

func (w *worker) awaitOutbox() {
	testenv.Await(w.t, "the outbox to drain", func() bool {
		return w.Count(`SELECT count(*) FROM reputation_worker.outbox WHERE published_at IS NULL`) == 0
	})
}

// told returns the scores that the registry was sent for a sender.
func (w *worker) told(s sender) (scores []*reputationv1.ComputedScore) {
	w.awaitOutbox()
	for _, event := range testenv.AwaitEvents[*reputationv1.ScoresComputed](w.Env, events.ScoresComputed, 0) {
		for _, score := range event.GetScores() {
			if score.GetSenderIdInternalId() == s.GetSenderIdInternalId() {
				scores = append(scores, score)
			}
		}
	}
	return scores
}

func (w *worker) crossings(s sender) []*reputationv1.ReputationChanged {
	w.awaitOutbox()
	return slices.DeleteFunc(testenv.AwaitEvents[*reputationv1.ReputationChanged](w.Env, events.ReputationChanged, 0), func(event *reputationv1.ReputationChanged) bool {
		return event.GetSenderIdInternalId() != s.GetSenderIdInternalId()
	})
}

// awaitMetric allows for a counter that rises just after its transaction commits.
func (w *worker) awaitMetric(series string, want float64) {
	w.t.Helper()
	testenv.Await(w.t, fmt.Sprint(series, " to be ", want), func() bool { return w.admin.Metric(series) == want })
}

func (w *worker) recompute() (run app.Recompute) {
	const recomputes = "/v1/admin/reputation/recomputes"
	run = testenv.Decode[app.Recompute](w.admin.Post(recomputes, nil).Expect(http.StatusAccepted))
	testenv.Await(w.t, "the recompute", func() bool {
		run = testenv.Decode[app.Recompute](w.admin.Get(recomputes + "/" + run.ID.String()).Expect(http.StatusOK))
		return run.State == "DONE"
	})
	return run
}

// flood publishes n messages without waiting for each.
func flood(t testing.TB, js jetstream.JetStream, subject string, n int, message func(i int) []byte) {
	var acks []jetstream.PubAckFuture
	for i := range n {
		ack, err := js.PublishAsync(subject, message(i))
		require.NoError(t, err)
		if acks = append(acks, ack); len(acks) < 1000 && i < n-1 {
			continue
		}
		for _, ack := range acks {
			select {
			case <-ack.Ok():
			case err := <-ack.Err():
				require.NoError(t, err)
			}
		}
		acks = acks[:0]
	}
}

func bulkValue(i int) string { return fmt.Sprint("S", i) }

// registerMany imports the senders bulkValue(0) to bulkValue(n-1).
func (w *worker) registerMany(n int) {
	testenv.Await(w.t, "the stream of registrations", func() bool {
		_, err := w.JetStream().Stream(w.t.Context(), events.SenderStream.Name)
		return err == nil
	})
	flood(w.t, w.JetStream(), events.SenderImported, n, func(i int) []byte {
		s := newSender(bulkValue(i))
		s.Version, s.State = 1, "ACTIVE"
		payload, err := events.Encode(w.t.Context(), s.SenderEvent, uuid.New(), w.Clock.Now())
		require.NoError(w.t, err)
		return payload
	})
	w.settle()
}
