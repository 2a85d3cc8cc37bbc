package inbox

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"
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
	in.expect(consumer.Name)
	p := &processor[E]{Inbox: in, consumer: consumer}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return in.pull(ctx, p.live(consumer.Name, consumer.Subject, in.cfg.Bus.Ensure)) })
	group.Go(func() error { return in.pull(ctx, p.replays()) })
	return group.Wait()
}

// expect gives a consumer its series before it exists, so that an alert can miss it.
func (in *Inbox) expect(name string) { in.up.WithLabelValues(name).Set(0) }

// reading is one durable, and what to do with its messages.
type reading struct {
	name, subject string
	fallback      bus.Stream
	ensure        ensureFunc
	batchSize     int
	process       func(context.Context, []message)
	// keepPosition may be nil.
	keepPosition func(context.Context, *jetstream.ConsumerInfo) error
}

type ensureFunc func(ctx context.Context, subject string, fallback bus.Stream) (string, error)

func (p *processor[E]) live(name, subject string, ensure ensureFunc) reading {
	return reading{
		name: name, subject: subject, fallback: p.consumer.Stream, ensure: ensure, batchSize: max(p.consumer.Batch, 1),
		process: p.processLive, keepPosition: p.keepPosition,
	}
}

// replays keeps no position: to read them again, a service would need to read everybody's dead letters.
func (p *processor[E]) replays() reading {
	name := p.consumer.Name
	return reading{
		name: name + "-replay", subject: events.PoisonReplay(name), fallback: events.DeadLetterStream, ensure: p.cfg.Bus.Ensure,
		batchSize: 1, process: p.processReplays,
	}
}

func (in *Inbox) pull(ctx context.Context, r reading) error {
	name, subject, batchSize := r.name, r.subject, r.batchSize
	defer in.expect(name)
	stream, err := r.ensure(ctx, subject, r.fallback)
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

	watchCtx, stopWatching := context.WithCancel(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stopWatching()
	gone := make(chan error, 1)
	watching.Go(func() { gone <- in.watch(watchCtx, r, durable.CachedInfo()) })
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-closed:
			return fmt.Errorf("the subscription to %s was closed", name)
		case err := <-gone:
			return err
		case first := <-arrived:
			batch := []message{first}
			for len(batch) < batchSize && len(arrived) > 0 {
				batch = append(batch, <-arrived)
			}
			// A batch that has begun is finished, also on shutdown.
			batchCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), handleTimeout)
			r.process(batchCtx, batch)
			cancel()
		}
	}
}

// watch reports the lag and keeps the position. It ends with an error if the consumer was
// deleted while we were not listening, which would otherwise look like a quiet stream.
func (in *Inbox) watch(ctx context.Context, r reading, durable *jetstream.ConsumerInfo) error {
	stream, complaints := durable.Stream, rate.Sometimes{Interval: 30 * time.Second}
	for tick := time.Tick(watchInterval); ; {
		var err error
		if durable != nil {
			in.lag.WithLabelValues(r.name).Set(float64(durable.NumPending) + float64(durable.NumAckPending))
			if r.keepPosition != nil {
				err = r.keepPosition(ctx, durable)
			}
		}
		if err != nil && ctx.Err() == nil {
			complaints.Do(func() {
				in.cfg.Log.WarnContext(ctx, "cannot check a consumer for lost effects", "consumer", r.name, "error", err)
			})
		}
		in.setUp(r.name, durable != nil && err == nil)
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		if durable, err = in.describe(ctx, stream, r.name); err != nil {
			return err
		}
	}
}

func (in *Inbox) setUp(name string, up bool) {
	if up {
		in.up.WithLabelValues(name).Set(1)
	} else {
		in.expect(name)
	}
}

// describe returns nil and no error if NATS does not answer.
func (in *Inbox) describe(ctx context.Context, stream, name string) (*jetstream.ConsumerInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	durable, err := in.cfg.Bus.JetStream.Consumer(ctx, stream, name)
	switch {
	case err == nil:
		return durable.CachedInfo(), nil
	case errors.Is(err, jetstream.ErrConsumerNotFound), errors.Is(err, jetstream.ErrStreamNotFound):
		return nil, fmt.Errorf("the consumer %s is gone: %w", name, err)
	}
	return nil, nil
}
