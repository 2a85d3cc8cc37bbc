package operate

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/doctor"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

// sender is the ID that the demo registers.
const sender = "DEMOSHOP"

// followManual runs the commands that docs/backup.md gives after a comment, and returns their output.
func followManual(t *testing.T, step string, environ ...[]string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "backup.md"))
	require.NoError(t, err)
	_, rest, found := strings.Cut(string(page), "<!-- "+step+" -->\n```sh\n")
	require.True(t, found, step)
	script, _, _ := strings.Cut(rest, "```")
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	cmd.Env = append(slices.Concat(environ...), "PATH="+filepath.Dir(harness.Binary(t))+":"+os.Getenv("PATH"))
	return harness.Finish(t, cmd).Expect(0).Stdout
}

// newBackup returns the variables that name a backup's folders.
func newBackup(t *testing.T) []string {
	return []string{"BACKUP=" + filepath.Join(t.TempDir(), "data"), "KEY_BACKUP=" + filepath.Join(t.TempDir(), "keys")}
}

// past is what was seen before the backup.
type past struct {
	stackfile.Accounts
	answer, anchor, exportID string
	export                   savedExport
}

type savedExport struct{ File, PublicKey string }

// cli runs commands as the administrator of a gateway.
func (p past) cli(t *testing.T, gateway string) func(...string) harness.Result {
	return func(args ...string) harness.Result {
		t.Helper()
		return harness.Run(t, []string{"BONAFIDE_URL=" + gateway, "BONAFIDE_API_KEY=" + p.Keys.Admin}, args...)
	}
}

func remember(t *testing.T, s *harness.Stack) past {
	p := past{Accounts: s.Accounts}
	p.exportID = decode[struct{ ExportID string }](t, s.CLI("export", "create", "--wait", "--json").Expect(0).Stdout).ExportID
	p.export = decode[savedExport](t, s.CLI("export", "download", p.exportID, "-o", t.TempDir(), "--json").Expect(0).Stdout)
	p.answer = s.CLI("verify", sender, "--json").Expect(0).Stdout
	p.anchor = decode[struct{ Head string }](t, s.CLI("audit", "verify", "--json").Expect(0).Stdout).Head
	return p
}

func (p past) assertRestored(t *testing.T, gateway string) {
	cli, dir := p.cli(t, gateway), t.TempDir()
	assert.JSONEq(t, p.answer, cli("verify", sender, "--json", "--key", p.Keys.Tenant).Expect(0).Stdout)
	assert.Contains(t, cli("verify", sender, "--key", p.Keys.OtherTenant).Expect(3).Stdout, "TENANT_MISMATCH")
	cli("senders", "document", sender, "NATIONAL_ID", "-o", filepath.Join(dir, "id.pdf"), "--key", p.Keys.Reviewer).Expect(0)
	assertPDF(t, filepath.Join(dir, "id.pdf"))
	cli("audit", "verify", "--anchor", p.anchor).Expect(0)

	// The regulator's copy of the public key checks the old export, and a new one.
	made := decode[struct{ ExportID, State string }](t, cli("export", "create", "--wait", "--json").Expect(0).Stdout)
	assert.Equal(t, "DELIVERED", made.State)
	for _, id := range []string{p.exportID, made.ExportID} {
		saved := decode[savedExport](t, cli("export", "download", id, "-o", dir, "--json").Expect(0).Stdout)
		verdict := cli("export", "verify", saved.File, "--public-key", p.export.PublicKey, "--json").Expect(0).Stdout
		assert.True(t, decode[struct{ Valid bool }](t, verdict).Valid)
	}
}

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	s.CLI("demo").Expect(0)
	peerKey := strings.TrimSpace(s.CLI("keys", "create", "services", "--roles", "platform.service").Expect(0).Stdout)
	before, backup, archive := remember(t, s), newBackup(t), "ARCHIVE="+filepath.Join(t.TempDir(), "folder.tar.gz")
	followManual(t, "back up", backup, []string{"BONAFIDE_DATA=" + s.Dir, "ADMIN_URL=" + s.PostgresURL, "BLOBS=" + filepath.Join(s.Dir, stackfile.BlobsName), "SECRETS=" + s.Dir})
	require.Zero(t, s.Signal(syscall.SIGTERM))
	followManual(t, "back up a folder", []string{archive, "DATA=" + s.Dir})
	require.NoError(t, os.RemoveAll(s.Dir))
	otherKey := filepath.Join(t.TempDir(), "other.json")
	harness.Run(t, nil, "wrapping-key", "create", otherKey).Expect(0)
	withOtherKey := "BONAFIDE_WRAPPING_KEY_PATH=" + otherKey

	t.Run("a data folder", func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "restored")
		followManual(t, "restore a folder", []string{archive, "DATA=" + dir})
		key, up := filepath.Join(dir, stackfile.WrappingKeyName), []string{"up", "--data", dir, "--listen", "127.0.0.1:0"}
		require.NoError(t, os.Rename(key, key+".aside"))
		assert.Contains(t, harness.Run(t, nil, up...).Expect(1).Stderr, key+" is missing")
		require.NoFileExists(t, key)
		assert.Contains(t, harness.Run(t, []string{withOtherKey}, up...).Expect(1).Stderr, "the wrapping key is not the one")
		require.NoError(t, os.Rename(key+".aside", key))
		before.assertRestored(t, harness.UpIn(t, dir).URL)
	})

	t.Run("a cluster", func(t *testing.T) {
		c := newCluster(t, peerKey)
		c.environ = append(c.environ, "BONAFIDE_API_KEY="+before.Keys.Admin)
		assert.Contains(t, followManual(t, "restore", c.environ, backup), "it opens each of")
		assert.Contains(t, harness.Finish(t, c.serveCommand("sender-registry", withOtherKey)).Expect(1).Stderr, "the wrapping key is not the one")
		c.serve()
		followManual(t, "check", c.environ, backup)
		before.assertRestored(t, "http://"+c.addresses["gateway"])
		js := testenv.ConnectJetStream(t, c.natsURL)
		testenv.Await(t, "the stream to be refilled", func() bool { return len(testenv.Stored(t, js, events.SenderActivated)) > 0 })

		// A service's own role sees its own schema, and no fault in the others'.
		d := diagnose(t, append(slices.Clone(c.environ), "BONAFIDE_POSTGRES_URL_FILE="+filepath.Join(c.secrets, "sender-registry-db")),
			"--config", c.config, "--skip", "outbox", "--settings-of", "sender-registry")
		assert.Zero(t, d.Failures, d.Findings)
		d.expect(t, doctor.Warning, "settings", "sandbox")
		d.expect(t, doctor.OK, "settings", "sender-registry accepts")
		d.expect(t, doctor.Skipped, "roles", "gateway")
		d.expect(t, doctor.OK, "issuer", "gives a service a token")

		goBack(t, c, js, before)
	})
}

// goBack restores to an earlier point, under a running registry and with the streams as they are.
func goBack(t *testing.T, c *cluster, js jetstream.JetStream, before past) {
	cli, backup, lost := before.cli(t, "http://"+c.addresses["gateway"]), newBackup(t), []string{"LOST=" + filepath.Join(t.TempDir(), "lost.jsonl")}
	followManual(t, "back up", c.environ, backup)
	complaintCounts := func() bool {
		conn := connect(t, c.adminURL)
		defer func() { _ = conn.Close(t.Context()) }()
		var seen int
		require.NoError(t, conn.QueryRow(t.Context(), `SELECT count(*) FROM reputation_worker.inbox WHERE event_id = 'after-the-backup'`).Scan(&seen))
		return seen == 1
	}
	complaint := fmt.Appendf(nil, `{"eventId": "after-the-backup", "at": %q, "senderId": %q}`, time.Now().UTC().Format(time.RFC3339), sender)
	_, err := js.Publish(t.Context(), events.ComplaintReceived, complaint)
	require.NoError(t, err)
	testenv.Await(t, "the complaint to count", complaintCounts)

	suspensions := func(reason string) int {
		return len(slices.DeleteFunc(testenv.Stored(t, js, events.SenderSuspended), func(m *jetstream.RawStreamMsg) bool { return !strings.Contains(string(m.Data), reason) }))
	}
	cli("senders", "suspend", sender, "--reason", "Lost to the restore").Expect(0)
	testenv.Await(t, "the suspension's event", func() bool { return suspensions("Lost to the restore") == 1 })
	activations := len(testenv.Stored(t, js, events.SenderActivated))
	foreign, err := js.CreateConsumer(t.Context(), events.SenderStream.Name, jetstream.ConsumerConfig{Durable: "a-routing-engine"})
	require.NoError(t, err)
	lookups := senderv1connect.NewSenderIdRegistryServiceClient(testenv.NewClient(t, c.lookupURL, before.Keys.Service), c.lookupURL)
	status := func() senderv1.RegistryStatus {
		answer, err := lookups.Verify(t.Context(), &senderv1.VerifyRequest{SenderId: sender, TenantId: before.TenantID})
		require.NoError(t, err)
		return answer.GetStatus()
	}

	followManual(t, "restore beside", c.environ, backup)
	c.stopAllBut("sender-registry")
	assert.Equal(t, senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED, status())
	followManual(t, "go back", c.environ, backup, lost)
	testenv.Await(t, "the running replica to go back", func() bool { return status() == senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE })
	assert.Equal(t, events.SenderSuspended+"\t"+sender+"\tLost to the restore\n", followManual(t, "list the lost", lost))
	assert.Zero(t, suspensions("Lost to the restore"))
	assert.Len(t, testenv.Stored(t, js, events.SenderActivated), activations)
	_, err = foreign.Info(t.Context())
	assert.NoError(t, err)

	c.serve()
	followManual(t, "check", c.environ, backup)
	testenv.Await(t, "the complaint to count again", complaintCounts)
	cli("senders", "suspend", sender, "--reason", "Made again").Expect(0)
	testenv.Await(t, "the new suspension's event", func() bool { return suspensions("Made again") == 1 })
}
