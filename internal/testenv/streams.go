package testenv

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/events"
)

// ConnectJetStream connects to a NATS server for the length of a test.
func ConnectJetStream(t testing.TB, natsURL string) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(natsURL, nats.Timeout(Patience))
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	return js
}

// JetStream is the test's own connection, which no Link cuts.
func (e *Env) JetStream() jetstream.JetStream { return e.js }

// Stored returns the messages that a stream holds on a subject, oldest first.
func Stored(t testing.TB, js jetstream.JetStream, subject string) []*jetstream.RawStreamMsg {
	t.Helper()
	name, err := js.StreamNameBySubject(t.Context(), subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	require.NoError(t, err)
	return storedIn(t, js, name, subject)
}

func storedIn(t testing.TB, js jetstream.JetStream, name, subject string) (messages []*jetstream.RawStreamMsg) {
	stream, err := js.Stream(t.Context(), name)
	require.NoError(t, err)
	for next := uint64(1); ; {
		message, err := stream.GetMsg(t.Context(), next, jetstream.WithGetMsgSubject(subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return messages
		}
		require.NoError(t, err)
		messages, next = append(messages, message), message.Sequence+1
	}
}

// AwaitMessages waits until a subject has at least n messages, and returns all.
func (e *Env) AwaitMessages(subject string, n int) (messages []*jetstream.RawStreamMsg) {
	e.t.Helper()
	Await(e.t, fmt.Sprintf("%d messages on %s", n, subject), func() bool {
		messages = Stored(e.t, e.js, subject)
		return len(messages) >= n
	})
	return messages
}

// AwaitEvents is AwaitMessages, with each message decoded and validated.
func AwaitEvents[E proto.Message](e *Env, subject string, n int) (decoded []E) {
	e.t.Helper()
	for _, message := range e.AwaitMessages(subject, n) {
		var zero E
		event, _ := zero.ProtoReflect().Type().New().Interface().(E)
		require.NoError(e.t, events.Decode(message.Data, event))
		decoded = append(decoded, event)
	}
	return decoded
}

// Publish sends an event as another service would, once a stream holds its
// subject. It has no Nats-Msg-Id, so sending it twice delivers it twice.
func (e *Env) Publish(subject string, event proto.Message) {
	e.t.Helper()
	payload, err := events.Encode(e.t.Context(), event, uuid.New(), e.Clock.Now())
	require.NoError(e.t, err)
	e.PublishRaw(subject, payload)
}

// PublishRaw is Publish for a message that need not be valid.
func (e *Env) PublishRaw(subject string, payload []byte) {
	e.t.Helper()
	Await(e.t, "a stream to take "+subject, func() bool {
		_, err := e.js.Publish(e.t.Context(), subject, payload)
		return err == nil
	})
}
