package inbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

const (
	ackWait = 30 * time.Second
	// handleTimeout is short enough for a prefetched batch to wait its turn and
	// still be acknowledged in time.
	handleTimeout = 12 * time.Second
	watchInterval = 2 * time.Second
)

// Consume runs a consumer, and takes the replays of its dead letters, until ctx
// ends or the subscription breaks. Calling it again recreates what was deleted.
func Consume[E proto.Message](ctx context.Context, in *Inbox, consumer Consumer[E]) error {
	p := &processor[E]{Inbox: in, consumer: consumer}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return in.pull(ctx, consumer.Name, consumer.Subject, consumer.Stream, max(consumer.Batch, 1), p.processLive)
	})
	group.Go(func() error {
		return in.pull(ctx, consumer.Name+"-replay", events.PoisonReplay(consumer.Name), events.DeadLetterStream, 1, p.processReplays)
	})
	return group.Wait()
}

func (in *Inbox) pull(ctx context.Context, name, subject string, fallback bus.Stream, batchSize int, process func(context.Context, []jetstream.Msg)) error {
	stream, err := in.cfg.Bus.Ensure(ctx, subject, fallback)
	if err != nil {
		return err
	}
	// Deliveries are unlimited: at a limit JetStream would silently give up.
	durable, err := in.cfg.Bus.JetStream.CreateOrUpdateConsumer(ctx, stream, jetstream.ConsumerConfig{
		Durable:       name,
		FilterSubject: subject,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       ackWait,
		MaxDeliver:    -1,
		MaxAckPending: max(1000, 8*batchSize),
	})
	if err != nil {
		return fmt.Errorf("create the consumer %s: %w", name, err)
	}

	arrived, stopped := make(chan jetstream.Msg, batchSize), make(chan struct{})
	subscription, err := durable.Consume(func(message jetstream.Msg) {
		select {
		case arrived <- message:
		case <-stopped:
			_ = message.Nak()
		}
	}, jetstream.PullMaxMessages(batchSize), jetstream.PullExpiry(10*time.Second))
	if err != nil {
		return fmt.Errorf("subscribe to the consumer %s: %w", name, err)
	}
	closed := subscription.Closed()
	defer func() {
		// What was fetched goes straight back, rather than after ackWait.
		close(stopped)
		subscription.Drain()
		select {
		case <-closed:
		case <-time.After(time.Second):
			subscription.Stop()
		}
		for len(arrived) > 0 {
			_ = (<-arrived).Nak()
		}
	}()

	watch := time.NewTicker(watchInterval)
	defer watch.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-closed:
			return fmt.Errorf("the subscription to %s was closed", name)
		case <-watch.C:
			if err := in.checkDurable(ctx, stream, name); err != nil {
				return err
			}
		case first := <-arrived:
			batch := []jetstream.Msg{first}
			for len(batch) < batchSize && len(arrived) > 0 {
				batch = append(batch, <-arrived)
			}
			// A batch that has begun is finished, also on shutdown.
			batchCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), handleTimeout)
			process(batchCtx, batch)
			cancel()
		}
	}
}

// checkDurable reports the lag, and notices a consumer that was deleted while we
// were not listening, which would otherwise look like a quiet stream.
func (in *Inbox) checkDurable(ctx context.Context, stream, name string) error {
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	durable, err := in.cfg.Bus.JetStream.Consumer(ctx, stream, name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) || errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("the consumer %s is gone: %w", name, err)
	}
	if err == nil {
		info := durable.CachedInfo()
		in.lag.WithLabelValues(name).Set(float64(info.NumPending) + float64(info.NumAckPending))
	}
	return nil
}
