package app

import (
	"testing"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/signal"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

func TestChargesThatComeDuringACheckWaitForTheNext(t *testing.T) {
	env, ctx := testenv.New(t), t.Context()
	useCases := newScorer(t, env)
	// Nothing reads this stream, so the worker is never caught up.
	_, err := env.JetStream().CreateStream(ctx, jetstream.StreamConfig{Name: "BUSY", Subjects: []string{"busy"}})
	require.NoError(t, err)
	env.PublishRaw("busy", nil)
	useCases.Bus, useCases.Exonerating = &bus.Bus{JetStream: env.JetStream()}, []inbox.Durable{{Name: "reader", Subject: "busy"}}
	require.NoError(t, useCases.DB.InTx(ctx, func(tx *postgres.Tx) error {
		return useCases.ApplySenderEvents(ctx, tx, []senderDelivery{{Subject: events.SenderImported, Event: &senderv1.SenderEvent{
			At: timestamppb.New(useCases.now()), SenderIdInternalId: uuid.NewString(), Value: "BANK", Type: "ALPHA", TenantId: uuid.NewString(), Version: 1, State: "ACTIVE",
		}}})
	}))
	report := func(tally formula.Tally) {
		require.NoError(t, deliver(ctx, useCases, signal.Signal{Name: "BANK", At: useCases.now(), Tally: tally}))
	}
	inDoubt := func() []store.Score {
		scores, err := store.New(useCases.DB).ScoresInDoubt(ctx, maxChecked)
		require.NoError(t, err)
		return scores
	}
	check := func(doubted []store.Score) {
		require.NoError(t, useCases.DB.InTx(ctx, func(tx *postgres.Tx) error { return useCases.rescoreDoubted(ctx, tx, doubted) }))
	}

	report(formula.Tally{Complaints: 5})
	doubted := inDoubt()
	require.Len(t, doubted, 1)
	report(formula.Tally{Complaints: 50})
	report(formula.Tally{Submitted: 1000, Delivered: 1000})
	check(doubted)
	doubted = inDoubt()
	require.Len(t, doubted, 1, "the deliveries outweigh the first five complaints")

	report(formula.Tally{Complaints: 1})
	check(doubted)
	assert.Empty(t, inDoubt(), "a steady flow of charges does not put a suspension off")
}
