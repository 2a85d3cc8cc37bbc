// Package secure runs the whole product with TLS on every link, and under the
// shipped NATS permissions.
package secure

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/natsacl"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/internal/testpki"
	"github.com/bonafide-trust/bonafide/pkg/bus"
	"github.com/bonafide-trust/bonafide/pkg/client"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

func (d *deployment) jetStream(user string) jetstream.JetStream {
	conn, err := nats.Connect(d.NATSURL, nats.Secure(d.ca.Trust(nil)), nats.UserInfo(user, natsPassword(user)),
		nats.CustomInboxPrefix(bus.InboxPrefix(user)), nats.Timeout(testenv.Patience))
	require.NoError(d.t, err)
	d.t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(testenv.Patience))
	require.NoError(d.t, err)
	return js
}

var uuidPattern = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

func TestTheProductWorksOverTLSWithALoginForEachService(t *testing.T) {
	if _, err := exec.LookPath("redis-server"); err != nil || runtime.GOOS != "linux" {
		t.Skip("this needs redis-server, and Linux for SSL_CERT_FILE")
	}
	d := deploy(t)
	d.cli("demo", "--data", d.dir)

	t.Log("the Go client needs only a listed certificate")
	registry, err := client.New(client.Config{URLs: []string{d.LookupURL}, TLS: d.ca.Trust(d.ca.Issue(testpki.Named(router))), Timeout: testenv.Patience})
	require.NoError(t, err)
	answer, err := registry.Verify(t.Context(), "DEMOSHOP", uuid.MustParse(d.TenantID))
	require.NoError(t, err)
	assert.True(t, answer.Allowed())
	local, err := registry.Local(t.Context())
	require.NoError(t, err)
	assert.True(t, local.Verify("DEMOSHOP", uuid.MustParse(d.TenantID)).Allowed())
	local.Close()

	t.Log("a poison event goes to the dlq-replayer, and back")
	_, err = d.jetStream("signals").Publish(t.Context(), events.ComplaintReceived, []byte("not JSON"))
	require.NoError(t, err)
	var letter string
	testenv.Await(t, "the dead letter", func() bool {
		letter = uuidPattern.FindString(d.cli("dlq", "list", "--reason", "poison"))
		return letter != ""
	})
	d.cli("dlq", "replay", letter)

	t.Log("every consumer that has permissions exists, and has acknowledged all that it was sent")
	monitor := d.jetStream("monitor")
	for _, user := range natsacl.Users {
		for _, durable := range user.Consumers() {
			testenv.Await(t, durable.Name+" to catch up", func() bool {
				consumer, err := monitor.Consumer(t.Context(), durable.Stream.Name, durable.Name)
				if err != nil {
					return false
				}
				info := consumer.CachedInfo()
				awaitsReplay := durable.Name == "sid-reputation-complaints-replay" && info.AckFloor.Consumer == 0
				return info.NumPending == 0 && info.NumAckPending == 0 && !awaitsReplay
			})
		}
	}
	testenv.Await(t, "the registry to follow its stream", func() bool {
		metrics, _ := d.get(d.Services["sender-registry"] + "/metrics")
		return strings.Contains(metrics, "\nsid_replica_listening 1\n")
	})

	t.Log("every service takes up a new certificate")
	renewed := d.ca.Issue()
	for _, own := range d.identities {
		testpki.Overwrite(t, own.CertPath, renewed.CertPath)
		testpki.Overwrite(t, own.KeyPath, renewed.KeyPath)
	}
	for name, process := range d.processes {
		process.Await(name+" to serve it", func() bool {
			metrics, served := d.get(d.Services[name] + "/metrics")
			return bytes.Equal(served, renewed.Leaf.Raw) &&
				strings.Contains(metrics, fmt.Sprintf("\nbonafide_tls_certificate_expiry_timestamp_seconds %g\n", float64(renewed.Leaf.NotAfter.Unix())))
		})
		assert.NotRegexp(t, `(?i)(permissions|authorization) violation|x509`, process.Output(), name)
	}

	t.Log("a Postgres whose certificate is not trusted is not used")
	_, err = d.provision("gateway", testpki.NewAuthority(t).Issue().Settings())
	assert.ErrorContains(t, err, "unknown authority")
}

func TestUpRefusesACertificateByName(t *testing.T) {
	own := testpki.NewAuthority(t).Issue()
	refused := harness.Run(t, variables(map[string]string{"tls.cert_path": own.CertPath, "tls.key_path": own.KeyPath}), "up", "--data", t.TempDir(), "--listen", "127.0.0.1:0")
	assert.Contains(t, refused.Expect(1).Stderr, "tls.cert_path")
}
