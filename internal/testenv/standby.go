package testenv

import (
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
)

// Pair is a Postgres primary and a real streaming standby, behind one address.
type Pair struct {
	t                testing.TB
	address          *Link
	primary, standby *localinfra.Server
}

// NewWithStandby returns an Env whose database is a Pair of its own.
func NewWithStandby(t testing.TB) (*Env, *Pair) {
	t.Helper()
	primaryDir, standbyDir := t.TempDir(), t.TempDir()
	p := &Pair{t: t, primary: startPostgres(t, primaryDir)}

	copied := filepath.Join(standbyDir, "cluster")
	output, err := exec.CommandContext(t.Context(), "pg_basebackup", "--dbname", p.primary.URL, "--pgdata", filepath.Join(copied, "data"),
		"--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest").CombinedOutput()
	require.NoError(t, err, string(output))
	require.NoError(t, os.Link(filepath.Join(primaryDir, "cluster", "password"), filepath.Join(copied, "password")))
	p.standby = startPostgres(t, standbyDir)

	shared := p.primary.URL
	p.address = Through(t, &shared)
	return newEnv(t, func() string { return shared }), p
}

func startPostgres(t testing.TB, dir string) *localinfra.Server {
	server, err := localinfra.StartPostgres(t.Context(), localinfra.Options{Dir: dir, Throwaway: true})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, server.Stop()) })
	return server
}

func (p *Pair) ask(server *localinfra.Server, query string, args ...any) (answer string) {
	conn, err := pgx.Connect(p.t.Context(), server.URL)
	require.NoError(p.t, err)
	defer func() { _ = conn.Close(p.t.Context()) }()
	require.NoError(p.t, conn.QueryRow(p.t.Context(), `SELECT (`+query+`)::text`, args...).Scan(&answer))
	return answer
}

// CatchUp waits until the standby has all that the primary has committed.
func (p *Pair) CatchUp() {
	// The switch flushes the log, which a throwaway server does not do on commit.
	written := p.ask(p.primary, `pg_switch_wal()`)
	Await(p.t, "the standby to catch up", func() bool { return p.ask(p.standby, `pg_last_wal_replay_lsn() >= $1::pg_lsn`, written) == "true" })
}

// StopReplicating lets the standby catch up, and then has it fall behind.
func (p *Pair) StopReplicating() {
	p.CatchUp()
	conn, err := pgx.Connect(p.t.Context(), p.standby.URL)
	require.NoError(p.t, err)
	defer func() { _ = conn.Close(p.t.Context()) }()
	_, err = conn.Exec(p.t.Context(), `ALTER SYSTEM SET primary_conninfo = ''`)
	require.NoError(p.t, err)
	p.ask(p.standby, `pg_reload_conf()`)
	Await(p.t, "the standby to stop following", func() bool { return p.ask(p.standby, `EXISTS (SELECT FROM pg_stat_wal_receiver)`) == "false" })
}

// PointAtStandby breaks every connection, and sends new ones to the standby as it is.
func (p *Pair) PointAtStandby() { p.pointAt(p.standby) }

// PointAtPrimary sends new connections to the primary, and leaves the open ones alone.
func (p *Pair) PointAtPrimary() { p.address.redirect(hostOf(p.t, p.primary.URL)) }

// FailOver promotes the standby and moves every client to it.
func (p *Pair) FailOver() {
	require.Equal(p.t, "true", p.ask(p.standby, `pg_promote()`))
	p.pointAt(p.standby)
}

func (p *Pair) pointAt(server *localinfra.Server) {
	p.address.Cut()
	p.address.redirect(hostOf(p.t, server.URL))
	p.address.Restore()
}

func hostOf(t testing.TB, serverURL string) string {
	location, err := url.Parse(serverURL)
	require.NoError(t, err)
	return location.Host
}
