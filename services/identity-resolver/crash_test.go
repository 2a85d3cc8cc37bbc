package identityresolver_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
)

// crashBeforeCommit gives a call to a replica of its own, and takes that replica away
// once it has the vendor's answer and is in the transaction that stores it. Postgres sees
// what it would of a kill: dropped connections, and a lease that nobody gives back.
func (w *world) crashBeforeCommit(change option, call func(doomed *replica)) {
	var link *testenv.Link
	doomed := w.startReplica(change, func(cfg *identityresolver.Config) { link = testenv.Through(w.t, &cfg.Shared.Postgres.URL) })
	ended := make(chan struct{})
	require.NoError(w.t, w.Superuser().InTx(w.t.Context(), func(tx *postgres.Tx) error {
		if _, err := tx.Exec(w.t.Context(), `LOCK identity_resolver.verifications IN SHARE MODE`); err != nil {
			return err
		}
		go func() {
			defer close(ended)
			call(doomed)
		}()
		testenv.Await(w.t, "the verification to reach its table", func() bool {
			return w.Count(`SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'identity_resolver.verifications'::regclass`) > 0
		})
		link.Cut()
		<-ended
		return nil
	}))
	require.Equal(w.t, 1, w.Count(`SELECT count(*) FROM identity_resolver.idempotency_keys WHERE sealed_reply IS NULL`), "the lease is left behind")
}

func TestACrashBetweenTheVendorsAnswerAndTheCommit(t *testing.T) {
	const lease = 10 * time.Second
	for name, c := range map[string]struct {
		cacheFor time.Duration
		calls    int
	}{
		"the cache spares a second call":     {time.Hour, 1},
		"without it, both calls are counted": {0, 2},
	} {
		t.Run(name, func(t *testing.T) {
			change := func(cfg *identityresolver.Config) { cfg.CacheFor, cfg.Breaker.Failures = c.cacheFor, 1000 }
			w := newWorld(t, change)
			assertVerifiedOnce := func(times int) {
				t.Helper()
				assert.Equal(t, times, w.Count(`SELECT count(*) FROM identity_resolver.verifications WHERE status = 'verified'`))
				assert.Equal(t, w.Count(`SELECT count(*) FROM identity_resolver.verifications`),
					w.Count(`SELECT count(*) FROM identity_resolver.outbox WHERE subject = $1`, events.VerificationCompleted))
				assert.EqualValues(t, times*c.calls, data[app.Usage](w.tenant.Get(base+"/usage?from=2020-01-01")).Calls)
			}

			request := bvnRequest(w.newBVN())
			send := func(r *replica) *testenv.Response {
				return r.tenant.With("Idempotency-Key", "once").Post(base+"/verify-bvn", request)
			}
			require.Equal(t, [3]int{c.calls, 0, 0}, w.callsDuring(func() {
				w.crashBeforeCommit(change, func(doomed *replica) { send(doomed) })
				w.Clock.Advance(lease)
				retried := data[app.Verification](send(w.replica))
				assert.Equal(t, "verified/smile-id/", summary(retried))
				assert.Equal(t, retried.ID, data[app.Verification](send(w.replica)).ID)
			}))
			assertVerifiedOnce(1)

			letter := w.deadLetter("/verify-bvn", bvnRequest(w.newBVN()))
			var replayed *deadletterv1.ReplayResponse
			require.Equal(t, [3]int{c.calls, 0, 0}, w.callsDuring(func() {
				w.crashBeforeCommit(change, func(doomed *replica) {
					_, err := w.replayer(doomed).Replay(t.Context(), letter)
					assert.Error(t, err)
				})
				w.Clock.Advance(lease)
				replayed = w.replay(letter)
			}))
			assert.Equal(t, replayVerified, replayed.GetOutcome())
			assertVerifiedOnce(2)
		})
	}
}
