package service_test

import (
	"bytes"
	"context"
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

func (e *example) awaitMetric(env *testenv.Env, series string, want float64) {
	e.t.Helper()
	testenv.Await(e.t, series+" to change", func() bool { return e.metric(env, series) == want })
}

func TestAStandbyIsNeverUsed(t *testing.T) {
	t.Parallel()
	env, pair := testenv.NewWithStandby(t)
	e := start(t, env, env.Config(name))
	pair.StopReplicating()

	pair.PointAtStandby()
	testenv.Await(t, "readiness to name the cause", func() bool {
		reply := env.Client(e.address, nil).Get("/readyz")
		return reply.Status == http.StatusServiceUnavailable && bytes.Contains(reply.Body, []byte("standby"))
	})
	e.awaitMetric(env, "bonafide_postgres_writable", 0)

	pair.PointAtPrimary()
	e.awaitMetric(env, "bonafide_postgres_writable", 1)
	for range 20 {
		e.emit(event("WRITTEN", 1))
	}
	assert.Zero(t, e.metric(env, "bonafide_lost_writes"))
}

func TestAServerThatTurnsReadOnlyLosesItsConnections(t *testing.T) {
	env := newEnv(t)
	db := env.DB(name)
	held, err := db.Acquire(t.Context())
	require.NoError(t, err)
	_, err = held.Exec(t.Context(), `SET default_transaction_read_only = on`)
	require.NoError(t, err)
	held.Release()

	assert.ErrorIs(t, db.CheckWritable(t.Context()), postgres.ErrReadOnly)
	_, err = db.Exec(t.Context(), `CREATE TABLE written ()`)
	require.ErrorContains(t, err, "read-only")
	_, err = db.Exec(t.Context(), `CREATE TABLE written ()`)
	assert.NoError(t, err)
}

func TestAFailoverThatLosesWritesIsNoticedAndMended(t *testing.T) {
	t.Parallel()
	env, pair := testenv.NewWithStandby(t)
	offered := make(chan []lostwrites.Event, 10)
	restoring := func(rt *service.Runtime) {
		rt.Restorer = lostwrites.Restorer{
			EntityField: "value",
			Restore: func(_ context.Context, tx *postgres.Tx, lost []lostwrites.Event) ([]uuid.UUID, error) {
				tx.AfterCommit(func() { offered <- lost })
				return []uuid.UUID{lost[len(lost)-1].ID}, nil
			},
		}
	}
	e, other := start(t, env, env.Config(name), consuming("reader", accept), restoring), startOther(t, env)
	e.emit(event("KEPT", 1))
	awaitEffect(t, env, "KEPT")
	beats := func() int { return env.Count(`SELECT coalesce(sum(beats), 0) FROM example.heartbeats`) }
	pair.StopReplicating()

	e.emit(event("LOST", 1), event("LOST", 2))
	other.emit(event("THEIRS", 1))
	awaitEffect(t, env, "THEIRS")
	awaitRead(t, env, "reader")
	before := beats()
	testenv.Await(t, "more beats", func() bool { return beats() > before+1 })
	pair.FailOver()

	lost := <-offered
	require.Len(t, lost, 2)
	assert.Less(t, lost[0].Sequence, lost[1].Sequence)
	e.awaitMetric(env, "bonafide_lost_writes", 4)
	other.awaitMetric(env, "bonafide_lost_writes", 2)
	admin := env.Reconnect()
	assert.Equal(t, []int{1, 2, 1}, []int{effects(env, "KEPT"), effects(env, "LOST"), effects(env, "THEIRS")})

	losses, unreadable, err := lostwrites.List(t.Context(), admin)
	require.NoError(t, err)
	assert.Empty(t, unreadable)
	type finding struct {
		schema   string
		kind     lostwrites.Kind
		restored bool
	}
	var found []finding
	for _, loss := range losses {
		found = append(found, finding{loss.Schema, loss.Kind, loss.Restored})
	}
	assert.ElementsMatch(t, []finding{
		{name, lostwrites.Period, false}, {name, lostwrites.Effects, true}, {name, lostwrites.Change, false}, {name, lostwrites.Change, true},
		{"other", lostwrites.Period, false}, {"other", lostwrites.Change, false},
	}, found)
	require.NoError(t, lostwrites.Acknowledge(t.Context(), admin, losses))
	assert.Zero(t, e.metric(env, "bonafide_lost_writes"))
}

func TestAFailoverThatLosesNothingReportsNothing(t *testing.T) {
	t.Parallel()
	env, pair := testenv.NewWithStandby(t)
	e := start(t, env, env.Config(name), consuming("reader", accept))
	e.emit(event("KEPT", 1))
	awaitEffect(t, env, "KEPT")
	e.stop()
	pair.CatchUp()
	pair.FailOver()

	admin := env.Reconnect()
	e = start(t, env, env.Config(name), consuming("reader", accept))
	testenv.Await(t, "the stream and the consumer to be checked", func() (recovered bool) {
		require.NoError(t, e.DB.InTx(t.Context(), func(tx *postgres.Tx) (err error) {
			recovered, err = outbox.Recovered(t.Context(), tx, events.SenderStream.Name)
			return err
		}))
		return recovered && e.metric(env, `bonafide_inbox_consumer_up{consumer="reader"}`) == 1
	})
	losses, _, err := lostwrites.List(t.Context(), admin)
	require.NoError(t, err)
	assert.Empty(t, losses)
	assert.Equal(t, 1, effects(env, "KEPT"))
}

func TestAServiceWorksThroughPgBouncerWithNoSetting(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	testenv.ThroughPgBouncer(t, &cfg.Postgres.URL)
	replicas := []*example{start(t, env, cfg, consuming("reader", accept)), start(t, env, cfg, consuming("reader", accept))}
	for version := 1; version <= 20; version++ {
		replicas[version%2].emit(event("POOLED", version))
	}
	testenv.Await(t, "every effect", func() bool { return effects(env, "POOLED") == 20 })
	env.RunChore(name, "prune messaging tables")
	assert.NotContains(t, env.Logs(), "prepared statement")
}

func TestProvisioningASecondDatabaseLeavesTheFirstAlone(t *testing.T) {
	first, second, third := newEnv(t), testenv.New(t), testenv.New(t)
	const service = "provisioned-twice"
	provision := func(env *testenv.Env, password config.Secret) (config.Secret, error) {
		return postgres.Provision(t.Context(), config.Secret(env.PostgresURL), service, password)
	}
	works := func(url config.Secret) error {
		db, err := postgres.Open(t.Context(), postgres.Config{URL: url, MaxConns: 4})
		require.NoError(t, err)
		defer db.Close()
		return db.Migrate(t.Context(), postgres.SchemaOf(service))
	}
	original, err := provision(first, "one")
	require.NoError(t, err)
	for _, password := range []config.Secret{"two", "three"} {
		url, err := provision(second, password)
		require.NoError(t, err)
		assert.NoError(t, works(url))
		assert.NoError(t, works(original))
	}

	// With one password, two databases share a role, as the first release had them do.
	shared, err := provision(third, "one")
	require.NoError(t, err)
	_, err = provision(third, "four")
	assert.ErrorContains(t, err, "is also used in the database test_")
	assert.NoError(t, works(shared))
}

func TestProvisioningTheRoleThatADumpNames(t *testing.T) {
	admin := postgres.Config{URL: config.Secret(newEnv(t).PostgresURL)}
	url, err := admin.ProvisionAs(t.Context(), "to-restore", "to_restore_5d1f0a3c", "one")
	require.NoError(t, err)
	assert.Contains(t, url.Reveal(), "//to_restore_5d1f0a3c:")
	_, err = admin.ProvisionAs(t.Context(), "to-restore", "to_restore", "one")
	assert.ErrorContains(t, err, "already belongs to the role to_restore_5d1f0a3c")
	_, err = admin.ProvisionAs(t.Context(), "to-restore", "postgres", "one")
	assert.ErrorContains(t, err, "is no role of to-restore")
}
