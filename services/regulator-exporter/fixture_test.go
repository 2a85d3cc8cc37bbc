package regulatorexporter

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/detached"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
	"github.com/bonafide-trust/bonafide/services/sandbox"
	"github.com/bonafide-trust/bonafide/services/sandbox/sandboxtest"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const requestPath = "/v1/admin/sender-ids/export"

// registry serves SnapshotService from a log of changes. A change's place in the
// log is its revision.
type registry struct {
	mu      sync.Mutex
	changes []*senderv1.SnapshotRow
	// writeID is given with every snapshot, and is the only one that the registry knows.
	writeID string
	// interrupt, if set, is called after a stream's first row, and may end it.
	interrupt func(context.Context) error
}

func (r *registry) change(value string, at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.changes = append(r.changes, &senderv1.SnapshotRow{Value: value, Type: "ALPHA", State: "ACTIVE", UpdatedAtMicros: at.UnixMicro()})
}

func (r *registry) restore(revision int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.changes = slices.Clone(r.changes[:revision])
}

func (r *registry) interruptWith(interrupt func(context.Context) error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.interrupt = interrupt
}

func (r *registry) StreamSnapshot(ctx context.Context, request *senderv1.StreamSnapshotRequest, stream *connect.ServerStream[senderv1.StreamSnapshotResponse]) error {
	r.mu.Lock()
	changes, writeID, interrupt := r.changes, r.writeID, r.interrupt
	r.mu.Unlock()
	revision, lost := int64(len(changes)), request.GetAfterWriteId() != "" && request.GetAfterWriteId() != writeID
	err := stream.Send(&senderv1.StreamSnapshotResponse{Revision: revision, WriteId: writeID, WriteLost: lost})
	for _, row := range changes[min(revision, request.GetAfterRevision()):] {
		at, from, to := time.UnixMicro(row.GetUpdatedAtMicros()), request.GetUpdatedFrom(), request.GetUpdatedTo()
		if err != nil || from != nil && at.Before(from.AsTime()) || to != nil && !at.Before(to.AsTime()) {
			continue
		}
		if err = stream.Send(&senderv1.StreamSnapshotResponse{Revision: revision, WriteId: writeID, Rows: []*senderv1.SnapshotRow{row}}); err == nil && interrupt != nil {
			err = interrupt(ctx)
		}
	}
	return err
}

// fixture is an exporter's surroundings. Its clock starts at noon.
type fixture struct {
	*testenv.Env
	t        *testing.T
	cfg      Config
	registry *registry
	sandbox  *sandboxtest.Sandbox
	// admin and public call the replica that was started last.
	admin, public *testenv.Client
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	return newSerialFixture(t)
}

// newSerialFixture is for a test that needs the process to itself.
func newSerialFixture(t *testing.T) *fixture {
	env := testenv.New(t)
	env.Clock.Advance(env.Clock.Now().Truncate(24 * time.Hour).Add(36 * time.Hour).Sub(env.Clock.Now()))
	f := &fixture{Env: env, t: t, cfg: DefaultConfig(), registry: &registry{}, sandbox: sandboxtest.Start(env)}
	_, handler := senderv1connect.NewSnapshotServiceHandler(f.registry)
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)

	f.cfg.Shared, f.cfg.RegistryURL = env.Config(Name), server.URL
	f.cfg.Signer.KeyPath = filepath.Join(env.Dir, "export-key.pem")
	_, err := CreateKeyFile(f.cfg.Signer.KeyPath)
	require.NoError(t, err)
	f.cfg.Targets = map[string]Target{"regulator": targetOf(t, f.sandbox)}
	return f
}

func targetOf(t *testing.T, s *sandboxtest.Sandbox) Target {
	hostKey, err := s.SFTPHostKey()
	require.NoError(t, err)
	return Target{Address: s.SFTPListen, HostKeys: []string{hostKey}, User: sandbox.SFTPUser, Password: sandbox.SFTPPassword, AwaitAck: true}
}

// start runs a replica.
func (f *fixture) start() (stop func()) {
	f.cfg.Listen = f.Address()
	cfg := f.cfg
	f.admin, f.public = f.Client(cfg.Listen, testenv.Staff("admin", auth.RoleAdmin)), f.Client(cfg.Listen, nil)
	return f.Start(cfg.Listen, func(ctx context.Context) error { return Run(ctx, cfg) })
}

// request asks for an export, and returns its path.
func (f *fixture) request(request app.Request) string {
	return pathOf(testenv.Decode[app.Export](f.admin.Post(requestPath, request).Expect(http.StatusAccepted)))
}

func pathOf(export app.Export) string { return "/v1/admin/exports/" + export.ExportID.String() }

func (f *fixture) get(path string) app.Export {
	return testenv.Decode[app.Export](f.admin.Get(path).Expect(http.StatusOK))
}

func (f *fixture) list(query string) rest.Page[app.Export] {
	return testenv.Decode[rest.Page[app.Export]](f.admin.Get("/v1/admin/exports" + query).Expect(http.StatusOK))
}

func (f *fixture) await(path, what string, met func(app.Export) bool) (export app.Export) {
	f.t.Helper()
	testenv.Await(f.t, "the export to be "+what, func() bool {
		export = f.get(path)
		return met(export)
	})
	return export
}

func (f *fixture) awaitState(path, state string) app.Export {
	f.t.Helper()
	return f.await(path, state, func(export app.Export) bool { return export.State == state })
}

// awaitPostponed waits until a delivery has failed and its next attempt lies ahead.
func (f *fixture) awaitPostponed(path, target string) (found app.Delivery) {
	f.t.Helper()
	f.await(path, "put off", func(export app.Export) bool {
		return slices.ContainsFunc(export.Deliveries, func(delivery app.Delivery) bool {
			found = delivery
			return delivery.Target == target && delivery.NextAttemptAt != nil && delivery.NextAttemptAt.After(f.Clock.Now())
		})
	})
	return found
}

// download returns an export's file, having checked it against the key that it names.
func (f *fixture) download(export app.Export) []byte {
	f.t.Helper()
	file, signature := f.admin.Get(pathOf(export)+"/file").Expect(http.StatusOK).Body, f.admin.Get(pathOf(export)+"/signature").Expect(http.StatusOK).Body
	key, err := detached.ParsePublicKey(f.public.Get("/v1/exports/public-key?keyId=" + *export.KeyID).Expect(http.StatusOK).Body)
	require.NoError(f.t, err)
	valid, err := key.Verify(bytes.NewReader(file), signature)
	require.NoError(f.t, err)
	require.True(f.t, valid, "the signature")
	return file
}

// values returns the sender IDs in an export of JSON Lines, once it is delivered.
func (f *fixture) values(path string) (values []string) {
	f.t.Helper()
	export := f.awaitState(path, "DELIVERED")
	for line := range bytes.Lines(f.download(export)) {
		var row struct{ Value string }
		require.NoError(f.t, json.Unmarshal(line, &row))
		values = append(values, row.Value)
	}
	require.Len(f.t, values, int(export.RowCount))
	return values
}

func (f *fixture) blobDir() string { return filepath.Join(f.Dir, "blobs", Name) }

func namesIn(t *testing.T, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func pairOf(export app.Export) []string { return []string{export.FileName, export.FileName + ".sig"} }
