package inbox

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

const (
	poisonPurpose = "poisoned message"
	// These keep a dead letter within the outbox's limit once it is base64.
	maxPoisonBodyBytes = 700 << 10
	maxPoisonTextBytes = 4 << 10
)

func (p *processor[E]) deadLetter(ctx context.Context, item received, cause error) error {
	mark, err := poisonMark(item.message)
	if err != nil {
		return err
	}
	room := p.poisonBodyRoom()
	plain, err := proto.Marshal(&deadletterv1.PoisonedMessage{
		Subject:   clip(item.subject),
		MessageId: clip(item.messageID),
		Body:      item.body[:min(len(item.body), room)],
		Truncated: len(item.body) > room,
		Cause:     clip(cause.Error()),
	})
	if err != nil {
		return err
	}
	// A message that does not parse has no tenant that can be believed.
	key, err := p.cfg.Keyring.Key(ctx, envelope.Platform)
	if err != nil {
		return err
	}
	parcel, err := key.SealParcel(poisonPurpose, plain)
	if err != nil {
		return err
	}

	return p.cfg.DB.InTx(ctx, func(tx *postgres.Tx) error {
		fresh, err := p.record(ctx, tx, []string{mark})
		if err != nil || !fresh[mark] {
			return err
		}
		return p.cfg.Outbox.Add(ctx, tx, outbox.Event{Subject: events.Poisoned, Entity: mark, Message: &deadletterv1.EventPoisoned{
			Service: p.cfg.Service, Consumer: p.consumer.Name, Subject: clip(item.subject), Parcel: parcel, ReplayOf: item.replayOf,
		}})
	})
}

// poisonBodyRoom is how much of a body fits in a dead letter, on a server with a small max_payload.
func (p *processor[E]) poisonBodyRoom() int {
	// This is for the three texts, the wrapped key and the headers.
	const otherBytes = 6 * maxPoisonTextBytes
	limit := int(p.cfg.Bus.MaxPayload())
	if limit == 0 {
		return maxPoisonBodyBytes
	}
	return min(maxPoisonBodyBytes, max(0, limit/4*3-otherBytes))
}

// poisonMark is recorded for a dead letter instead of its event id, which must stay
// free for a replay to succeed. A message that has an id keeps its mark in a refilled
// stream; any other is known only by its place.
func poisonMark(message message) (string, error) {
	if id := message.Headers().Get(jetstream.MsgIDHeader); id != "" {
		return fmt.Sprintf("poison/%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %s", message.Subject(), id, message.Data()))), nil
	}
	metadata, err := message.Metadata()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("poison/%s/%d/%d", metadata.Stream, metadata.Sequence.Stream, metadata.Timestamp.UnixNano()), nil
}

// OpenPoisoned decrypts the parcel of an EventPoisoned or a PoisonReplayed. A
// parcel that is damaged gives a Poison error.
func OpenPoisoned(ctx context.Context, keyring *envelope.Keyring, parcel []byte) (*deadletterv1.PoisonedMessage, error) {
	plain, err := keyring.OpenParcel(ctx, envelope.Platform, poisonPurpose, parcel)
	if errors.Is(err, envelope.ErrDamaged) {
		return nil, Poison(err)
	}
	if err != nil {
		return nil, err
	}
	var message deadletterv1.PoisonedMessage
	if err := proto.Unmarshal(plain, &message); err != nil {
		return nil, Poison(err)
	}
	return &message, nil
}

// clip makes a stranger's text fit a protobuf string and a Postgres column.
func clip(text string) string { return input.Storable(text, maxPoisonTextBytes) }
