package app

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

type senderDelivery = inbox.Delivery[*senderv1.SenderEvent]

// story is a week in the life of a value, made in order, so that who may send and
// what counts is plain at each step.
type story struct {
	id      uuid.UUID
	events  []senderDelivery
	signals []signal.Signal
	// counting holds the signals that count against the registration id.
	counting []signal.Signal
}

func newStory(random *rand.Rand, value string, end time.Time) *story {
	s, at := &story{}, end.Add(-8*day)
	var owner, aggregator uuid.UUID
	var version int32
	var delegates []*senderv1.Delegate
	var reactivated *timestamppb.Timestamp
	tell := func(subject, state string) {
		version++
		s.events = append(s.events, senderDelivery{Subject: subject, Event: &senderv1.SenderEvent{
			At: timestamppb.New(at), SenderIdInternalId: s.id.String(), Value: value, Type: "ALPHA", TenantId: owner.String(),
			Version: version, State: state, Delegates: delegates, ReactivatedAt: reactivated,
		}})
	}
	register := func() {
		s.id, owner, aggregator, version, delegates, reactivated, s.counting = uuid.New(), uuid.New(), uuid.New(), 0, nil, nil, nil
		tell(events.SenderSubmitted, "SUBMITTED")
		at = at.Add(time.Minute)
		s.signals = append(s.signals, signal.Signal{Name: value, At: at, Tally: formula.Tally{Submitted: 500, Blocked: 21}})
		at = at.Add(time.Minute)
		tell(events.SenderActivated, "ACTIVE")
	}
	register()
	for range 47 {
		at = at.Add(4 * time.Hour)
		switch roll := random.IntN(100); {
		case roll < 2:
			tell(events.SenderRevoked, "REVOKED")
			tell(events.SenderReleased, "REVOKED")
			register()
		case roll < 5:
			tell(events.SenderSuspended, "SUSPENDED")
			reactivated = timestamppb.New(at)
			for i, one := range s.counting {
				s.counting[i].Tally = formula.Tally{EarlierSubmitted: one.Submitted + one.EarlierSubmitted}
			}
			tell(events.SenderReactivated, "ACTIVE")
		case roll < 15:
			delegates = []*senderv1.Delegate{{TenantId: aggregator.String()}}
			if random.IntN(2) == 0 {
				delegates[0].ExpiresAt = timestamppb.New(at.Add(day))
			}
			tell(events.SenderDelegateGranted, "ACTIVE")
		case roll < 20:
			delegates = nil
			tell(events.SenderDelegateWithdrawn, "ACTIVE")
		default:
			one := signal.Signal{
				Name: []string{value, s.id.String()}[random.IntN(2)], At: at, Tenant: []*uuid.UUID{nil, new(owner), new(aggregator), new(aggregator), new(uuid.New())}[random.IntN(5)],
				Tally: formula.Tally{Submitted: random.Int64N(900), Delivered: random.Int64N(800), Blocked: random.Int64N(3), Complaints: random.Int64N(2), Fraud: random.Int64N(1e8)},
			}
			s.signals = append(s.signals, one)
			delegated := len(delegates) > 0 && (delegates[0].GetExpiresAt() == nil || delegates[0].GetExpiresAt().AsTime().After(at))
			if one.Tenant == nil || *one.Tenant == owner || *one.Tenant == aggregator && delegated {
				s.counting = append(s.counting, one)
			}
		}
	}
	return s
}

// deliveries returns the story as batches in random order. Registry events repeat;
// repeated signals are the inbox's to stop.
func (s *story) deliveries(t *testing.T, random *rand.Rand, useCases *App) (batches []func()) {
	told := slices.Concat(s.events, s.events[:random.IntN(len(s.events))])
	random.Shuffle(len(told), func(i, j int) { told[i], told[j] = told[j], told[i] })
	for batch := range slices.Chunk(told, 1+random.IntN(4)) {
		batches = append(batches, func() {
			assert.NoError(t, useCases.DB.InTx(t.Context(), func(tx *postgres.Tx) error { return useCases.ApplySenderEvents(t.Context(), tx, batch) }))
		})
	}
	random.Shuffle(len(s.signals), func(i, j int) { s.signals[i], s.signals[j] = s.signals[j], s.signals[i] })
	for batch := range slices.Chunk(s.signals, 1+random.IntN(8)) {
		batches = append(batches, func() { assert.NoError(t, deliver(t.Context(), useCases, batch...)) })
	}
	random.Shuffle(len(batches), func(i, j int) { batches[i], batches[j] = batches[j], batches[i] })
	return batches
}

func deliver(ctx context.Context, useCases *App, signals ...signal.Signal) error {
	next := 0
	handle := Signals(useCases, FraudEvent, func(*reputationv1.FraudDetected, time.Time) (signal.Signal, error) {
		next++
		return signals[next-1], nil
	})
	return useCases.DB.InTx(ctx, func(tx *postgres.Tx) error {
		return handle(ctx, tx, make([]inbox.Delivery[*reputationv1.FraudDetected], len(signals)))
	})
}

func (s *story) check(t *testing.T, useCases *App, when string) {
	t.Helper()
	var want formula.Tally
	for _, one := range s.counting {
		if one.At.After(useCases.now().Add(-Window)) {
			want = want.Plus(one.Tally)
		}
	}
	scores, err := store.New(useCases.DB).ScoresByID(t.Context(), []uuid.UUID{s.id})
	require.NoError(t, err)
	got := append(scores, store.Score{Score: formula.Neutral})[0]
	require.Equal(t, want, tallyOf(got), when)
	require.Equal(t, useCases.Weights.Score(want), got.Score, when)
}

func newScorer(t *testing.T, env *testenv.Env) *App {
	db, metrics := env.DB("reputation-worker"), promauto.With(nil)
	require.NoError(t, db.Migrate(t.Context(), postgres.SchemaOf("reputation-worker"), outbox.Migration, inbox.Migration, store.Migration))
	return &App{
		Weights: formula.DefaultWeights(), SuspendBelow: 30, DB: db, Clock: env.Clock, Metrics: NewMetrics(metrics),
		Outbox: outbox.New(outbox.Config{DB: db, Streams: []bus.Stream{events.ReputationStream}, Clock: env.Clock, Metrics: metrics}),
	}
}

func TestAnyOrderGivesTheScoreOfARecompute(t *testing.T) {
	env := testenv.New(t)
	useCases := newScorer(t, env)

	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, value := rand.New(rand.NewPCG(seed, 0)), fmt.Sprint("STORY", seed)
			s := newStory(random, value, useCases.now())
			var replicas sync.WaitGroup
			for _, batch := range s.deliveries(t, random, useCases) {
				if seed%4 == 0 {
					replicas.Go(batch)
				} else {
					batch()
				}
			}
			replicas.Wait()
			s.check(t, useCases, "once all is delivered")

			for range 2 {
				env.Clock.Advance(time.Duration(random.IntN(100)) * time.Hour)
				require.NoError(t, useCases.Prune(t.Context()))
				require.NoError(t, deliver(t.Context(), useCases, signal.Signal{Name: value, At: useCases.now()}))
				s.check(t, useCases, "after signals have left the window")
			}

			env.Clock.Advance(day)
			require.NoError(t, useCases.RecomputeDue(t.Context()))
			s.check(t, useCases, "after a recompute")
		})
	}
}
