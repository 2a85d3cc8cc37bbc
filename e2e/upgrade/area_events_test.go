package upgrade

import (
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

// eventStreams covers published events, and an outside program's place among them.
type eventStreams struct {
	read, unread, later sender
	published           map[string][]string
}

// outsideConsumer is the durable of a program that is not ours.
const outsideConsumer = "a-routing-engine"

func (e *eventStreams) before(s *stack) {
	owner := s.newTenant("Events Ltd")
	e.read, e.unread, e.later = owner.importSender("FIRSTNEWS"), owner.importSender("MISSED"), owner.importSender("LATEST")
	s.awaitEventsHandled()

	js := testenv.ConnectJetStream(s.t, s.NATSURL)
	_, err := js.CreateConsumer(s.t.Context(), events.SenderStream.Name, jetstream.ConsumerConfig{
		Durable: outsideConsumer, FilterSubject: events.SenderRevoked, DeliverPolicy: jetstream.DeliverNewPolicy,
	})
	require.NoError(s.t, err)
	s.admin().post(e.read.staffPath()+"/revoke", `{"reason": "Fraud."}`)
	s.admin().post(e.unread.staffPath()+"/revoke", `{"reason": "Fraud."}`)
	require.Equal(s.t, e.read.value, nextRevoked(s, js))

	s.awaitEventsHandled()
	e.published = map[string][]string{}
	for _, subject := range []string{events.SenderActivated, events.SenderRevoked, events.VerificationCompleted} {
		e.published[subject] = storedEvents(s, js, subject)
	}
}

func (e *eventStreams) after(s *stack) {
	js := testenv.ConnectJetStream(s.t, s.NATSURL)
	s.admin().post(e.later.staffPath()+"/revoke", `{"reason": "Fraud."}`)
	assert.Equal(s.t, e.unread.value, nextRevoked(s, js))
	assert.Equal(s.t, e.later.value, nextRevoked(s, js))

	for subject, published := range e.published {
		copies := map[string]int{}
		for _, event := range storedEvents(s, js, subject) {
			copies[event]++
		}
		for _, event := range published {
			assert.Equal(s.t, 1, copies[event], "copies on %s of %s", subject, event)
		}
	}
}

// nextRevoked reads one event as the outside program, and returns its sender ID.
func nextRevoked(s *stack, js jetstream.JetStream) string {
	s.t.Helper()
	consumer, err := js.Consumer(s.t.Context(), events.SenderStream.Name, outsideConsumer)
	require.NoError(s.t, err)
	message, err := consumer.Next(jetstream.FetchMaxWait(testenv.Patience))
	require.NoError(s.t, err)
	require.NoError(s.t, message.DoubleAck(s.t.Context()))
	return gjson.GetBytes(message.Data(), "value").String()
}

func storedEvents(s *stack, js jetstream.JetStream, subject string) (bodies []string) {
	for _, message := range testenv.Stored(s.t, js, subject) {
		bodies = append(bodies, string(message.Data))
	}
	return bodies
}
