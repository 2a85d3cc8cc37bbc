package natsacl_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/natsacl"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

const shipped = "../../deploy/nats/permissions.conf"

var update = flag.Bool("update", false, "write "+shipped)

func TestTheShippedFileIsCurrent(t *testing.T) {
	if *update {
		require.NoError(t, os.WriteFile(shipped, []byte(natsacl.Render()), 0o600))
	}
	content, err := os.ReadFile(shipped)
	require.NoError(t, err)
	assert.Equal(t, natsacl.Render(), string(content), "run: go test ./internal/natsacl -update")
}

func password(user string) string { return "secret" + strings.ReplaceAll(user, "-", "") }

func startServer(t *testing.T, extra string) string {
	for _, user := range natsacl.Users {
		t.Setenv(user.PasswordVariable(), password(user.Name))
	}
	return testenv.StartNATSWith(t, natsacl.Render()+extra)
}

func connect(t *testing.T, url, user string) *bus.Bus {
	b, err := bus.Connect(user, bus.Config{URL: config.Secret(url), Password: config.Secret(password(user)), Replicas: 1}, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	t.Cleanup(b.Close)
	testenv.Await(t, user+" to log in", b.Connected)
	return b
}

// refused reports whether the server objected to what was just done with subject.
// It answers in order, so an objection arrives before the flush returns.
func refused(t *testing.T, b *bus.Bus, action, subject string) bool {
	require.NoError(t, b.Conn.FlushTimeout(testenv.Patience))
	last := b.Conn.LastError()
	return last != nil && strings.Contains(last.Error(), fmt.Sprintf("Permissions Violation for %s to %q", action, subject))
}

func TestWhoMayPublishAndSubscribe(t *testing.T) {
	const registry, worker, exporter, resolver, eidv, dlq = "sender-registry", "reputation-worker", "regulator-exporter", "identity-resolver", "eidv-orchestrator", "dlq-replayer"
	publishers := map[string][]string{
		events.SenderSuspended:                     {registry},
		events.SenderCacheInvalidate:               {registry},
		events.TenantEnabled:                       {"gateway"},
		events.ScoresComputed:                      {worker},
		events.ReputationChanged:                   {worker},
		events.RegulatorExported:                   {exporter},
		events.VerificationCompleted:               {resolver, eidv},
		events.KYCIdentityVerified:                 {eidv},
		events.RequestFailed:                       {resolver, eidv},
		events.ErasureRequested:                    {resolver, eidv},
		events.Poisoned:                            {"gateway", registry, worker, dlq},
		events.PoisonReplay("sid-registry-scores"): {dlq},
		"fraud.detected.ait.v1":                    {"signals"},
		events.ComplaintReceived:                   {"signals"},

		"$JS.API.CONSUMER.MSG.NEXT.SENDER_ID_EVENTS.sid-reputation-senders":         {worker},
		"$JS.API.CONSUMER.MSG.NEXT.DEAD_LETTERS.dlq-requests":                       {dlq},
		"$JS.API.CONSUMER.CREATE.DEAD_LETTERS.dlq-requests.dlq.request.v1":          {dlq},
		"$JS.ACK.SENDER_ID_EVENTS.sid-reputation-senders.1.1.1.1.0":                 {worker},
		"$JS.ACK._.account.SENDER_ID_EVENTS.sid-reputation-senders.1.1.1.1.0":       {worker},
		"$JS.API.STREAM.MSG.GET.SENDER_ID_EVENTS":                                   {"gateway", registry, worker},
		"$JS.API.CONSUMER.DELETE.SENDER_ID_EVENTS.sid-reputation-senders":           nil,
		"$JS.API.CONSUMER.CREATE.SENDER_ID_EVENTS.sid-reputation-senders":           nil,
		"$JS.API.CONSUMER.CREATE.DEAD_LETTERS.sid-registry-scores-replay":           nil,
		"$JS.API.CONSUMER.CREATE.DEAD_LETTERS.sid-registry-scores-replay.dlq.>":     nil,
		"$JS.API.CONSUMER.CREATE.BANK_KYC.another.bank.kyc.identity_verified.v1":    nil,
		"$JS.API.CONSUMER.CREATE.TENANT_EVENTS.random_1.account.tenant.disabled.v1": {registry},
		"$JS.API.CONSUMER.CREATE.TENANT_EVENTS.sid-reputation-tenants.other":        nil,
		"$JS.API.STREAM.MSG.GET.DEAD_LETTERS":                                       {dlq},
		"$JS.API.STREAM.UPDATE.DEAD_LETTERS":                                        {dlq},
		"$JS.API.STREAM.CREATE.ANOTHER":                                             nil,
		"$JS.API.STREAM.UPDATE.SENDER_ID_EVENTS":                                    nil,
		"$JS.API.STREAM.PURGE.SENDER_ID_EVENTS":                                     nil,
		"$JS.API.STREAM.DELETE.SENDER_ID_EVENTS":                                    nil,
		bus.InboxPrefix(registry) + ".reply":                                        nil,
	}
	subscribers := map[string][]string{
		events.SenderCacheInvalidate: {registry},
		events.SenderAll:             nil, events.KYCIdentityVerified: nil, "dlq.>": nil, "_INBOX.>": nil, "$JS.>": nil, ">": nil,
	}
	for _, user := range natsacl.Users {
		subscribers[bus.InboxPrefix(user.Name)+".>"] = []string{user.Name}
	}

	url := startServer(t, "")
	for _, user := range natsacl.Users {
		b := connect(t, url, user.Name)
		for subject, allowed := range publishers {
			require.NoError(t, b.Conn.Publish(subject, nil))
			assert.Equal(t, !slices.Contains(allowed, user.Name), refused(t, b, "Publish", subject), "%s is refused publishing on %s", user.Name, subject)
		}
		for subject, allowed := range subscribers {
			_, err := b.Conn.SubscribeSync(subject)
			require.NoError(t, err)
			assert.Equal(t, !slices.Contains(allowed, user.Name), refused(t, b, "Subscription", subject), "%s is refused subscribing to %s", user.Name, subject)
		}
	}

	_, err := nats.Connect(url)
	assert.ErrorIs(t, err, nats.ErrAuthorization, "there is no anonymous user")
}

func TestAConsumerIsHeldToItsFilterAndCanAcknowledge(t *testing.T) {
	for name, extra := range map[string]string{"short acks": "", "long acks": "feature_flags { " + server.FeatureFlagJsAckFormatV2 + ": true }"} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
			defer cancel()
			url := startServer(t, extra)
			registry, dlq := connect(t, url, "sender-registry"), connect(t, url, "dlq-replayer")
			own := events.PoisonReplay("sid-registry-scores")
			stream, err := registry.Ensure(ctx, own, events.DeadLetterStream)
			require.NoError(t, err)

			wanted := jetstream.ConsumerConfig{Durable: "sid-registry-scores-replay", AckPolicy: jetstream.AckExplicitPolicy}
			for _, filters := range [][]string{nil, {own, events.RequestFailed}} {
				wanted.FilterSubjects = filters
				request, err := json.Marshal(struct {
					Stream string                   `json:"stream_name"`
					Config jetstream.ConsumerConfig `json:"config"`
				}{stream, wanted})
				require.NoError(t, err)
				reply, err := registry.Conn.RequestWithContext(ctx, "$JS.API.CONSUMER.CREATE."+stream+"."+wanted.Durable+"."+own, request)
				require.NoError(t, err)
				assert.Regexp(t, `"error":.*filter`, string(reply.Data), "the body asks for more than the subject says")
			}

			wanted.FilterSubject, wanted.FilterSubjects = own, nil
			consumer, err := registry.JetStream.CreateOrUpdateConsumer(ctx, stream, wanted)
			require.NoError(t, err)
			_, err = dlq.JetStream.Publish(ctx, own, []byte("again"))
			require.NoError(t, err)
			message, err := consumer.Next(jetstream.FetchMaxWait(time.Minute))
			require.NoError(t, err)
			assert.Equal(t, extra == "", strings.HasPrefix(message.Reply(), "$JS.ACK."+stream+"."))
			assert.NoError(t, message.DoubleAck(ctx))
		})
	}
}
