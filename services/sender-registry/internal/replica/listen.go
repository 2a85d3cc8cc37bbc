package replica

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/events"
	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

const (
	streamCheckInterval = time.Second
	streamCheckTimeout  = 3 * time.Second
	// clockSkew is how far our clock and the NATS servers' may differ.
	clockSkew = time.Minute
)

// ListenToSenders applies the events that take a registration's rights away.
func (r *Replica) ListenToSenders(ctx context.Context) error {
	subjects := []string{events.SenderSuspended, events.SenderRevoked, events.SenderDelegateGranted, events.SenderDelegateWithdrawn}
	return r.listen(ctx, listener{events.SenderStream, subjects, r.hearSender, &r.hearsSenders})
}

// ListenToTenants applies the events that disable a tenant.
func (r *Replica) ListenToTenants(ctx context.Context) error {
	return r.listen(ctx, listener{events.TenantStream, []string{events.TenantDisabled}, r.hearTenant, &r.hearsTenants})
}

type listener struct {
	stream   bus.Stream
	subjects []string
	hear     jetstream.MessageHandler
	upToDate *atomic.Bool
}

// listen runs until ctx ends or the stream is out of reach. It is what lets a replica
// that has lost Postgres go on for longer: it still hears what takes rights away. Each
// call starts from the last sync, so a break in listening leaves no gap.
func (r *Replica) listen(ctx context.Context, l listener) error {
	defer l.upToDate.Store(false)
	name, err := r.cfg.Bus.Ensure(ctx, l.stream.Subjects[0], l.stream)
	if err != nil {
		return err
	}
	stream, err := r.cfg.Bus.JetStream.Stream(ctx, name)
	if err != nil {
		return err
	}
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		FilterSubjects: l.subjects,
		DeliverPolicy:  jetstream.DeliverByStartTimePolicy,
		OptStartTime:   new(r.synced.Load().wallTime.Add(-clockSkew)),
	})
	if err != nil {
		return err
	}
	original := consumer.CachedInfo().Name
	subscription, err := consumer.Consume(l.hear)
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
			return errors.New("the consumer was lost")
		}
		if info.NumPending == 0 {
			l.upToDate.Store(true)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-check.C:
		}
	}
	return errors.New("the connection to NATS was remade")
}

// hearTenant does not wait for Postgres, which learns of the event no sooner than we do.
func (r *Replica) hearTenant(message jetstream.Msg) {
	var event accountv1.TenantEvent
	if err := events.Decode(message.Data(), &event); err != nil {
		r.cfg.Log.Warn("ignored a malformed tenant event", "subject", message.Subject())
		return
	}
	if event.GetDisabled() {
		r.Index().SetAccess(senderindex.Access{Tenant: uuid.MustParse(event.GetTenantId()), Disabled: true, Sequence: event.GetSequence()})
	}
}

func (r *Replica) hearSender(message jetstream.Msg) {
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
