package app

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/store"
)

// correctOldScores is for a database that an earlier release has written to. That
// release kept neither the time of an activation nor the volume before a reactivation.
// Both matter only within the window, so this is little work, and safe to repeat.
func (a *App) correctOldScores(ctx context.Context) error {
	activations, err := a.activationsSince(ctx, a.now().Add(-Window))
	if err != nil {
		return fmt.Errorf("read the recent activations: %w", err)
	}
	for batch := range slices.Chunk(activations, BatchSize) {
		if err := a.DB.InTx(ctx, func(tx *postgres.Tx) error { return a.ApplySenderEvents(ctx, tx, batch) }); err != nil {
			return err
		}
	}
	for more := true; more && err == nil; {
		err = a.DB.InTx(ctx, func(tx *postgres.Tx) (err error) {
			more, err = a.rescoreMiscounted(ctx, tx)
			return err
		})
	}
	return err
}

// rescoreMiscounted scores one page of senders, and reports whether there may be more.
func (a *App) rescoreMiscounted(ctx context.Context, tx *postgres.Tx) (more bool, _ error) {
	queries, now := store.New(tx), a.now()
	if err := queries.SendersHold(ctx); err != nil {
		return false, err
	}
	senders, err := queries.SendersLockMiscounted(ctx, store.SendersLockMiscountedParams{WindowStart: now.Add(-Window), Size: BatchSize})
	if err != nil {
		return false, err
	}
	standings, err := standingsOf(ctx, queries, senders, afresh, RegistryChange, now)
	if err != nil {
		return false, err
	}
	_, err = a.publish(ctx, tx, standings, now)
	return len(senders) == BatchSize, err
}

// activationsSince reads the stream directly, since the durable has passed these events.
func (a *App) activationsSince(ctx context.Context, since time.Time) (found []inbox.Delivery[*senderv1.SenderEvent], _ error) {
	name, err := a.Bus.Ensure(ctx, events.SenderAll, events.SenderStream)
	if err != nil {
		return nil, err
	}
	stream, err := a.Bus.JetStream.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	sequence, err := firstActivationSince(ctx, stream, since)
	if err != nil {
		return nil, err
	}
	err = lostwrites.ReadStream(ctx, stream, events.SenderActivated, sequence-1, math.MaxUint64, BatchSize, func(batch []*jetstream.RawStreamMsg) error {
		for _, message := range batch {
			// The durable has already made a dead letter of an event that is malformed.
			if event := new(senderv1.SenderEvent); events.Decode(message.Data, event) == nil {
				found = append(found, inbox.Delivery[*senderv1.SenderEvent]{Subject: message.Subject, Event: event})
			}
		}
		return nil
	})
	return found, err
}

// firstActivationSince finds by bisection the sequence from which no activation is older than since.
func firstActivationSince(ctx context.Context, stream jetstream.Stream, since time.Time) (uint64, error) {
	low, high := uint64(1), stream.CachedInfo().State.LastSeq+1
	for low < high {
		middle := low + (high-low)/2
		switch message, err := stream.GetMsg(ctx, middle, jetstream.WithGetMsgSubject(events.SenderActivated)); {
		case err == nil && message.Time.Before(since):
			low = middle + 1
		case err == nil || errors.Is(err, jetstream.ErrMsgNotFound):
			high = middle
		default:
			return 0, err
		}
	}
	return low, nil
}
