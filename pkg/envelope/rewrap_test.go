package envelope_test

import (
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func wrapperAt(t *testing.T, path string) envelope.Wrapper {
	wrapper, err := envelope.NewWrapper(envelope.Config{Path: path})
	require.NoError(t, err)
	return wrapper
}

func TestRewrappingLetsOldVersionsBeRetired(t *testing.T) {
	env, tenant := testenv.New(t), uuid.New()
	path, retiredPath := env.Config("first").WrappingKey.Path, filepath.Join(env.Dir, "retired.json")
	whole := wrapperAt(t, path)
	first, second := env.DB("first"), env.DB("second")
	_, err := envelope.Rewrap(t.Context(), first, whole)
	require.ErrorContains(t, err, "can see no tenant keys")

	keyIn := func(db *postgres.DB, wrapper envelope.Wrapper, tenant uuid.UUID) (*envelope.Key, error) {
		return envelope.NewKeyring(db, wrapper, env.Clock, 0).Key(t.Context(), tenant)
	}
	sealed := map[*postgres.DB][]byte{}
	for _, db := range []*postgres.DB{first, second} {
		require.NoError(t, envelope.Migration(t.Context(), db))
		key, err := keyIn(db, whole, tenant)
		require.NoError(t, err)
		sealed[db], err = key.Seal("file", []byte("hush"))
		require.NoError(t, err)
	}

	require.NoError(t, envelope.RotateKeyFile(path))
	require.NoError(t, envelope.RetireKeyFile(path, retiredPath))
	require.ErrorIs(t, envelope.RetireKeyFile(path, path), fs.ErrExist)
	retired := wrapperAt(t, retiredPath)
	opensWithoutOldVersions := func(db *postgres.DB) bool {
		key, err := keyIn(db, retired, tenant)
		if err != nil {
			require.ErrorIs(t, err, envelope.ErrDamaged)
			return false
		}
		plain, err := key.Open("file", sealed[db])
		return assert.NoError(t, err) && string(plain) == "hush"
	}
	require.False(t, opensWithoutOldVersions(first))

	done, err := envelope.Rewrap(t.Context(), first, whole)
	require.NoError(t, err)
	assert.Equal(t, []envelope.Rewrapped{{Schema: "first", Keys: 1}}, done, "a service's role reaches only its own")
	assert.True(t, opensWithoutOldVersions(first))

	_, err = keyIn(second, whole, uuid.Max)
	require.NoError(t, err)
	done, err = envelope.Rewrap(t.Context(), env.Superuser(), retired)
	require.ErrorIs(t, err, envelope.ErrDamaged)
	assert.ErrorContains(t, err, "second: the wrapping key is not the one that wrapped the key of tenant "+tenant.String())
	assert.Equal(t, []envelope.Rewrapped{{Schema: "first", Keys: 1}, {Schema: "second", Keys: 1}}, done, "one bad key does not stop the next")
	require.False(t, opensWithoutOldVersions(second))

	done, err = envelope.Rewrap(t.Context(), env.Superuser(), whole)
	require.NoError(t, err)
	assert.Equal(t, []envelope.Rewrapped{{Schema: "first", Keys: 1}, {Schema: "second", Keys: 2}}, done)
	assert.True(t, opensWithoutOldVersions(first))
	assert.True(t, opensWithoutOldVersions(second))
}

func TestAWrongWrappingKeyIsToldFromOneDamagedRow(t *testing.T) {
	env, otherPath := testenv.New(t), filepath.Join(t.TempDir(), "other.json")
	db := env.DB("first")
	require.NoError(t, envelope.Migration(t.Context(), db))
	right := envelope.NewKeyring(db, wrapperAt(t, env.Config("first").WrappingKey.Path), env.Clock, 0)
	for range 2 {
		_, err := right.Key(t.Context(), uuid.New())
		require.NoError(t, err)
	}
	_, err := db.Exec(t.Context(), `INSERT INTO tenant_keys VALUES ($1, 'damaged', '2000-01-01')`, uuid.New())
	require.NoError(t, err)
	require.NoError(t, right.Check(t.Context()))

	require.NoError(t, envelope.CreateKeyFile(otherPath))
	require.ErrorIs(t, envelope.NewKeyring(db, wrapperAt(t, otherPath), env.Clock, 0).Check(t.Context()), envelope.ErrDamaged)
}
