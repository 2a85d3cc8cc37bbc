package inbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

const (
	firstRetryDelay = 250 * time.Millisecond
	maxRetryDelay   = 15 * time.Second
)

// message is what we need of a jetstream.Msg.
type message interface {
	Subject() string
	Data() []byte
	Headers() nats.Header
	Metadata() (*jetstream.MsgMetadata, error)
	Ack() error
	Term() error
	NakWithDelay(time.Duration) error
}

// received is a message, and the event that it carries either as its own body
// or, for a replay, inside it.
type received struct {
	message   message
	subject   string
	messageID string
	body      []byte
	replayOf  string
}

type decoded[E proto.Message] struct {
	received
	delivery Delivery[E]
}

type processor[E proto.Message] struct {
	*Inbox
	consumer Consumer[E]
	// onHandled may be nil. It is told of the events that have taken effect.
	onHandled func([]Delivery[E])
}

func asReceived(message message) received {
	return received{message: message, subject: message.Subject(), messageID: message.Headers().Get(jetstream.MsgIDHeader), body: message.Data()}
}

func (p *processor[E]) processLive(ctx context.Context, messages []message) {
	batch := make([]received, len(messages))
	for i, message := range messages {
		batch[i] = asReceived(message)
	}
	p.process(ctx, batch)
}

func (p *processor[E]) processReplays(ctx context.Context, messages []message) {
	for _, message := range messages {
		var replay deadletterv1.PoisonReplayed
		if err := events.Decode(message.Data(), &replay); err != nil {
			p.settleFailure(ctx, asReceived(message), Poison(err))
			continue
		}
		original, err := OpenPoisoned(ctx, p.cfg.Keyring, replay.GetParcel())
		if err != nil {
			p.settleFailure(ctx, asReceived(message), err)
			continue
		}
		p.process(ctx, []received{{
			message: message, subject: original.GetSubject(), messageID: original.GetMessageId(), body: original.GetBody(), replayOf: replay.GetDeadLetterId(),
		}})
	}
}

func (p *processor[E]) process(ctx context.Context, batch []received) {
	valid := make([]decoded[E], 0, len(batch))
	for _, item := range batch {
		delivery, err := decode[E](item)
		if err != nil {
			p.settleFailure(ctx, item, Poison(err))
			continue
		}
		valid = append(valid, decoded[E]{item, delivery})
	}
	if len(valid) > 0 {
		p.settle(ctx, valid)
	}
}

func decode[E proto.Message](item received) (Delivery[E], error) {
	var zero E
	event, _ := zero.ProtoReflect().Type().New().Interface().(E)
	if err := events.Decode(item.body, event); err != nil {
		return Delivery[E]{}, err
	}
	id := item.messageID
	if named, ok := proto.Message(event).(interface{ GetEventId() string }); ok && named.GetEventId() != "" {
		id = named.GetEventId()
	}
	if id == "" {
		return Delivery[E]{}, errors.New("the event has neither an eventId nor a Nats-Msg-Id")
	}
	metadata, err := item.message.Metadata()
	if err != nil {
		return Delivery[E]{}, err
	}
	return Delivery[E]{ID: id, Subject: item.subject, StoredAt: metadata.Timestamp.UTC(), Event: event}, nil
}

// settle handles a batch and acknowledges it. One that holds poison is halved
// until the poison stands alone.
func (p *processor[E]) settle(ctx context.Context, batch []decoded[E]) {
	handled, err := p.handle(ctx, batch)
	switch {
	case err == nil:
		p.count("handled", handled)
		p.count("duplicate", len(batch)-handled)
		for _, item := range batch {
			// A lost acknowledgement only brings a duplicate.
			_ = item.message.Ack()
		}
	case isPoison(err) && len(batch) > 1:
		p.settle(ctx, batch[:len(batch)/2])
		p.settle(ctx, batch[len(batch)/2:])
	case isPoison(err):
		p.settleFailure(ctx, batch[0].received, err)
	default:
		p.cfg.Log.WarnContext(ctx, "events will be retried", "consumer", p.consumer.Name, "events", len(batch), "error", err)
		for _, item := range batch {
			p.retry(item.message)
		}
	}
}

func (p *processor[E]) handle(ctx context.Context, batch []decoded[E]) (handled int, err error) {
	// A span has one parent, so a batch continues the trace of its first event.
	ctx = telemetry.ContinueTrace(ctx, batch[0].message.Headers().Get(telemetry.TraceparentHeader))
	ctx, span := p.cfg.Tracer.Start(ctx, "consume "+p.consumer.Name, trace.WithSpanKind(trace.SpanKindConsumer))
	defer span.End()
	defer func() {
		if recovered := recover(); recovered != nil {
			err = Poison(fmt.Errorf("panic: %v", recovered))
		}
	}()

	ids := make([]string, len(batch))
	for i, item := range batch {
		ids[i] = item.delivery.ID
	}
	err = p.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		fresh, err := p.record(ctx, tx, ids)
		if err != nil || len(fresh) == 0 {
			return err
		}
		deliveries := make([]Delivery[E], 0, len(fresh))
		for _, item := range batch {
			if fresh[item.delivery.ID] {
				delete(fresh, item.delivery.ID)
				deliveries = append(deliveries, item.delivery)
			}
		}
		handled = len(deliveries)
		if p.onHandled != nil {
			tx.AfterCommit(func() { p.onHandled(deliveries) })
		}
		return p.consumer.Handle(ctx, tx, deliveries)
	})
	return handled, err
}

// settleFailure gives a poisoned message up once its dead letter is safe, and
// retries any other.
func (p *processor[E]) settleFailure(ctx context.Context, item received, cause error) {
	if isPoison(cause) {
		if cause = p.deadLetter(ctx, item, cause); cause == nil {
			p.cfg.Log.WarnContext(ctx, "event became a dead letter", "consumer", p.consumer.Name, "subject", item.subject)
			p.count("poisoned", 1)
			_ = item.message.Term()
			return
		}
	}
	p.cfg.Log.WarnContext(ctx, "events will be retried", "consumer", p.consumer.Name, "events", 1, "error", cause)
	p.retry(item.message)
}

func (p *processor[E]) retry(message message) {
	delay := firstRetryDelay
	if metadata, err := message.Metadata(); err == nil {
		delay = min(firstRetryDelay<<min(metadata.NumDelivered-1, 10), maxRetryDelay)
	}
	p.count("retried", 1)
	_ = message.NakWithDelay(delay)
}

func (p *processor[E]) count(outcome string, n int) {
	p.outcomes.WithLabelValues(p.consumer.Name, outcome).Add(float64(n))
}
