package dlqreplayer_test

import (
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/erasure"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
)

func (f *fixture) handledBy(consumer string) int {
	return f.Count(`SELECT count(*) FROM dlq_replayer.inbox WHERE consumer = $1`, consumer)
}

// erase publishes what a service would, and returns once that has been handled.
func (f *fixture) erase(tenant uuid.UUID, ids ...string) {
	var letters []uuid.UUID
	for _, id := range ids {
		letters = append(letters, uuid.MustParse(id))
	}
	batch := erasure.OfDeadLetters(tenant, letters)
	wanted := f.handledBy("dlq-erasures") + len(batch)
	for _, event := range batch {
		f.Publish(event.Subject, event.Message)
	}
	testenv.Await(f.t, "the erasure", func() bool { return f.handledBy("dlq-erasures") == wanted })
}

func (f *fixture) deliver(event *deadletterv1.RequestFailed) {
	wanted := f.handledBy("dlq-requests") + 1
	event.EventId = ""
	f.Publish(events.RequestFailed, event)
	testenv.Await(f.t, "the dead letter", func() bool { return f.handledBy("dlq-requests") == wanted })
}

func (f *fixture) assertErased(id, state string) {
	f.t.Helper()
	shown := f.show(id)
	assert.Equal(f.t, []string{state, "erased", ""}, []string{shown.State, shown.PayloadMissing, shown.SubjectID})
	assert.Empty(f.t, shown.OriginalRequest)
	assert.Equal(f.t, "bvn", shown.Kind, "what is not personal stays")
	assert.Nil(f.t, shown.NextSweepAt)
	assert.Zero(f.t, f.Count(`SELECT count(*) FROM dlq_replayer.payloads WHERE dead_letter_id = $1`, id))
	assert.Zero(f.t, f.Count(`SELECT count(subject_sealed) + count(subject_digest) FROM dlq_replayer.dead_letters WHERE id = $1`, id))
}

func TestErasure(t *testing.T) {
	t.Parallel()
	shared := setup(t)

	t.Run("it takes the named ones in any state, and no others", func(t *testing.T) {
		f := shared.in(t)
		pending, replayed, kept := f.fail(failure{}), f.fail(failure{}), f.fail(failure{})
		decided := data[result](t, f.replay(replayed))
		f.erase(uuid.New(), kept)
		f.erase(f.caller.TenantID, pending, replayed)
		f.erase(f.caller.TenantID, pending)

		f.assertErased(pending, "discarded")
		f.assertErased(replayed, "replayed")
		assert.Equal(t, []string{"consumer erased"}, f.trail(pending))
		assert.Equal(t, "erased", detail(t, f.replay(pending).ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "reason"))
		assert.Empty(t, f.owner.asked(pending))
		assert.Equal(t, decided, data[result](t, f.replay(replayed)))
		assert.Equal(t, []string{kept}, idsOf(f.list("subjectId="+subjectID)))
		assert.JSONEq(t, originalRequest, string(f.show(kept).OriginalRequest))
	})

	t.Run("one that arrives later, or again, is not kept", func(t *testing.T) {
		f := shared.in(t)
		late := f.event(failure{})
		f.erase(f.caller.TenantID, late.GetDeadLetterId())
		for range 2 {
			f.deliver(late)
			f.assertErased(late.GetDeadLetterId(), "discarded")
		}
		assert.Zero(t, f.Count(`SELECT count(*) FROM dlq_replayer.awaited_erasures`))
	})

	t.Run("dead letters that race their erasures are all erased", func(t *testing.T) {
		f := shared.in(t)
		const letters = 40
		for range letters {
			event := f.event(failure{})
			f.Publish(events.ErasureRequested, &deadletterv1.ErasureRequested{
				TenantId: event.GetTenantId(), DeadLetterIds: []string{event.GetDeadLetterId()},
			})
			f.Publish(events.RequestFailed, event)
		}
		testenv.Await(t, "all to be erased", func() bool { return len(f.list("state=discarded")) == letters })
		assert.Empty(t, f.list("subjectId="+subjectID))
	})

	t.Run("a replay that is under way does not bring it back", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		f.owner.answer(id, providerDown("unavailable"))
		reply := make(chan *testenv.Response, 1)
		release := f.owner.hold(t, id, func() { go func() { reply <- f.replay(id) }() })
		f.erase(f.caller.TenantID, id)
		release()
		assert.Equal(t, "erased", detail(t, (<-reply).ExpectError(http.StatusBadRequest, "BAD_REQUEST"), "reason"))
		f.assertErased(id, "discarded")
	})

	t.Run("more ids than one event holds", func(t *testing.T) {
		f := shared.in(t)
		ids := make([]string, 1000)
		for i := range ids {
			ids[i] = uuid.NewString()
		}
		last := f.fail(failure{})
		f.erase(f.caller.TenantID, append(ids, last)...)
		f.assertErased(last, "discarded")
	})

	t.Run("one that an earlier release took in after its erasure is found", func(t *testing.T) {
		f := shared.in(t)
		id := f.fail(failure{})
		_, err := f.Superuser().Exec(t.Context(), `INSERT INTO dlq_replayer.awaited_erasures VALUES ($1, $2)`, id, f.caller.TenantID)
		require.NoError(t, err)
		f.RunChore(dlqreplayer.Name, "erase overlooked payloads")
		f.assertErased(id, "discarded")
	})
}
