package service_test

import (
	"errors"
	"io/fs"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func (e *example) key(tenant uuid.UUID) *envelope.Key {
	key, err := e.Keyring.Key(e.t.Context(), tenant)
	require.NoError(e.t, err)
	return key
}

func TestSealedDataOpensOnlyForItsTenantAndPurpose(t *testing.T) {
	env := newEnv(t)
	cfg := env.Config(name)
	e, tenant, other := start(t, env, cfg), uuid.New(), uuid.New()
	sealed, err := e.key(tenant).Seal("file 1", []byte("hush"))
	require.NoError(t, err)
	parcel, err := e.key(tenant).SealParcel("letter", []byte("hush"))
	require.NoError(t, err)

	require.ErrorIs(t, envelope.CreateKeyFile(cfg.WrappingKey.Path), fs.ErrExist)
	require.NoError(t, envelope.RotateKeyFile(cfg.WrappingKey.Path))
	plain, err := e.key(tenant).Open("file 1", sealed)
	require.NoError(t, err)
	assert.Equal(t, "hush", string(plain))
	_, err = e.key(tenant).Open("file 2", sealed)
	assert.ErrorIs(t, err, envelope.ErrDamaged)
	_, err = e.key(other).Open("file 1", sealed)
	assert.ErrorIs(t, err, envelope.ErrDamaged)

	// A parcel needs the wrapping key and no table.
	keyringWith := func(path string) *envelope.Keyring {
		wrapper, err := envelope.NewWrapper(envelope.Config{Path: path})
		require.NoError(t, err)
		return envelope.NewKeyring(nil, wrapper, env.Clock, 0)
	}
	elsewhere, strangersKey := keyringWith(cfg.WrappingKey.Path), filepath.Join(t.TempDir(), "key")
	require.NoError(t, envelope.CreateKeyFile(strangersKey))
	plain, err = elsewhere.OpenParcel(t.Context(), tenant, "letter", parcel)
	require.NoError(t, err)
	assert.Equal(t, "hush", string(plain))
	_, err = elsewhere.OpenParcel(t.Context(), other, "letter", parcel)
	assert.ErrorIs(t, err, envelope.ErrDamaged)
	_, err = elsewhere.OpenParcel(t.Context(), tenant, "letter", parcel[:20])
	assert.ErrorIs(t, err, envelope.ErrDamaged)
	_, err = keyringWith(strangersKey).OpenParcel(t.Context(), tenant, "letter", parcel)
	assert.ErrorIs(t, err, envelope.ErrDamaged)
}

func TestAnAttemptThatOutlivesItsLeaseHasNoEffect(t *testing.T) {
	env := newEnv(t)
	e, tenant := start(t, env, env.Config(name)), uuid.New()
	request := idempotency.Request[string]{Tenant: tenant, TenantKey: e.key(tenant), Key: "personal-key", Operation: "pay", Body: "personal-body"}
	attempt := func(value string, meanwhile func() error) (string, error) {
		return idempotency.Do(t.Context(), e.Idempotency, request, func(complete idempotency.Complete[string]) error {
			if err := meanwhile(); err != nil {
				return err
			}
			return e.DB.InTx(t.Context(), func(tx *postgres.Tx) error {
				_, err := tx.Exec(t.Context(), `INSERT INTO effects VALUES ($1)`, value)
				return errors.Join(err, complete(tx, "personal-reply of "+value))
			})
		})
	}
	nothing := func() error { return nil }

	_, err := attempt("FAILED", func() error { return errors.New("no luck") })
	require.ErrorContains(t, err, "no luck")
	_, err = attempt("PAUSED", func() error {
		env.Clock.Advance(time.Minute)
		_, err := attempt("SUCCESSOR", nothing)
		return err
	})
	require.ErrorIs(t, err, idempotency.ErrInProgress)

	reply, err := attempt("REPEAT", nothing)
	require.NoError(t, err)
	assert.Equal(t, "personal-reply of SUCCESSOR", reply)
	assert.Equal(t, 1, env.Count(`SELECT count(*) FROM example.effects`))
	env.AssertNowhere("personal-")

	request.Operation = "refund"
	_, err = attempt("OTHER", nothing)
	assert.ErrorIs(t, err, idempotency.ErrConflict)
	env.Clock.Advance(idempotency.Retention + time.Second)
	env.RunChore(name, "prune messaging tables")
	assert.Zero(t, env.Count(`SELECT count(*) FROM example.idempotency_keys`))
}
