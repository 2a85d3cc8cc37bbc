package replica

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

const (
	streamCheckInterval = time.Second
	streamCheckTimeout  = 3 * time.Second
	// clockSkew is how far our clock and the NATS servers' may differ.
	clockSkew = time.Minute
)

// Listen applies the events that take rights away, until ctx ends or the stream
// is out of reach. It is what lets a replica that has lost Postgres go on for
// longer: it still hears of suspensions. Each call starts from the last sync, so
// a break in listening leaves no gap.
func (r *Replica) Listen(ctx context.Context) error {
	defer r.listening.Store(false)
	name, err := r.cfg.Bus.Ensure(ctx, events.SenderAll, events.SenderStream)
	if err != nil {
		return err
	}
	stream, err := r.cfg.Bus.JetStream.Stream(ctx, name)
	if err != nil {
		return err
	}
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{events.SenderSuspended, events.SenderRevoked, events.SenderDelegateGranted, events.SenderDelegateWithdrawn},
		DeliverPolicy:  jetstream.DeliverByStartTimePolicy,
		OptStartTime:   new(r.synced.Load().wallTime.Add(-clockSkew)),
	})
	if err != nil {
		return err
	}
	original := consumer.CachedInfo().Name
	subscription, err := consumer.Consume(r.hear)
	if err != nil {
		return err
	}
	defer subscription.Stop()

	check := time.NewTicker(streamCheckInterval)
	defer check.Stop()
	for reconnects := r.cfg.Bus.Conn.Stats().Reconnects; reconnects == r.cfg.Bus.Conn.Stats().Reconnects; {
		checkCtx, cancel := context.WithTimeout(ctx, streamCheckTimeout)
		info, err := consumer.Info(checkCtx)
		cancel()
		if err != nil {
			return err
		}
		// The client replaces a lost consumer with one that starts at the next sequence.
		// In a stream that has begun again, that would skip whatever comes before it.
		if info.Name != original {
			return errors.New("the consumer of suspensions was lost")
		}
		if info.NumPending == 0 {
			r.listening.Store(true)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-check.C:
		}
	}
	return errors.New("the connection to NATS was remade")
}

func (r *Replica) hear(message jetstream.Msg) {
	var event senderv1.SenderEvent
	if err := events.Decode(message.Data(), &event); err != nil {
		r.cfg.Log.Warn("ignored a malformed sender event", "subject", message.Subject())
		return
	}
	// While Postgres answers it has the last word, and an event only hurries it.
	if r.Freshness(r.cfg.Clock.Now()) == senderindex.Fresh && r.Sync(context.Background()) == nil {
		return
	}
	news := newsOf(&event)
	r.Index().Narrow(news)
	r.aheadMu.Lock()
	defer r.aheadMu.Unlock()
	r.ahead.news = append(r.ahead.news, news)
}
