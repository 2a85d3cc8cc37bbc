package accounts

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	signingKeyPurpose = "token signing key"
	// signingKeyRefresh is how often a replica looks for a new key.
	signingKeyRefresh = 5 * time.Second
	// SigningLead is how long a new key is published before it signs, so that every replica
	// and service knows it by then.
	SigningLead = 2 * time.Minute
)

// SigningKeys are the keys that all replicas share. Which one signs, and which are still
// accepted, follows from the times at which they were made, so replicas need not confer.
type SigningKeys struct {
	Directory *Directory
	Keyring   *envelope.Keyring
	Config    auth.Config
	// LongestToken is how long a key is accepted after it last signed.
	LongestToken time.Duration

	oldestFirst atomic.Pointer[[]signingKey]
}

type signingKey struct {
	*auth.Issuer
	signsFrom time.Time
}

// Load reads the keys, and makes the first if there is none.
func (s *SigningKeys) Load(ctx context.Context) error {
	rows, err := s.Directory.queries.SigningKeys(ctx)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		if err := s.add(ctx, s.Directory.queries, 1); err != nil {
			return err
		}
		return s.Load(ctx)
	}
	platformKey, err := s.Keyring.Key(ctx, envelope.Platform)
	if err != nil {
		return err
	}
	keys := make([]signingKey, len(rows))
	for i, row := range rows {
		raw, err := platformKey.Open(signingKeyPurpose, row.Sealed)
		if err != nil {
			return err
		}
		private, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), raw)
		if err != nil {
			return err
		}
		keys[i].signsFrom = row.CreatedAt.Add(SigningLead)
		if keys[i].Issuer, err = auth.NewIssuer(s.Config, private); err != nil {
			return err
		}
	}
	s.oldestFirst.Store(&keys)
	return nil
}

// add makes a key, unless somebody has just made that generation.
func (s *SigningKeys) add(ctx context.Context, queries *store.Queries, generation int32) error {
	platformKey, err := s.Keyring.Key(ctx, envelope.Platform)
	if err != nil {
		return err
	}
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	raw, err := private.Bytes()
	if err != nil {
		return err
	}
	sealed, err := platformKey.Seal(signingKeyPurpose, raw)
	if err != nil {
		return err
	}
	return queries.SigningKeyAdd(ctx, store.SigningKeyAddParams{Generation: generation, Sealed: sealed, CreatedAt: s.Directory.clock.Now()})
}

// Rotate adds a key. With atOnce it deletes the others, and so ends every token.
func (s *SigningKeys) Rotate(ctx context.Context, atOnce bool) error {
	// The platform's key may have to be made, which must not wait for the transaction below.
	if err := s.Load(ctx); err != nil {
		return err
	}
	return s.Directory.db.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		rows, err := queries.SigningKeys(ctx)
		if err != nil {
			return err
		}
		next := rows[len(rows)-1].Generation + 1
		if err := s.add(ctx, queries, next); err != nil || !atOnce {
			return err
		}
		return queries.SigningKeysDeleteBefore(ctx, next)
	})
}

// Follow reads the keys again and again until ctx ends. Without Postgres, those it has go on working.
func (s *SigningKeys) Follow(ctx context.Context, log *slog.Logger) error {
	ticker := time.NewTicker(signingKeyRefresh)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		reading, cancel := context.WithTimeout(ctx, lookupTimeout)
		err := s.Load(reading)
		cancel()
		if err != nil && !failing && ctx.Err() == nil {
			log.WarnContext(ctx, "cannot look for a new token signing key", "error", err)
		}
		failing = err != nil
	}
}

// since leaves out the keys that had been replaced by a time.
func (s *SigningKeys) since(moment time.Time) []signingKey {
	keys := *s.oldestFirst.Load()
	for len(keys) > 1 && !moment.Before(keys[1].signsFrom) {
		keys = keys[1:]
	}
	return keys
}

// Issuer returns the key that signs now.
func (s *SigningKeys) Issuer() *auth.Issuer { return s.since(s.Directory.clock.Now())[0].Issuer }

// KeySet returns the public keys that are accepted now.
func (s *SigningKeys) KeySet() (set jose.JSONWebKeySet) {
	// A second lead allows for a replica that learnt of the new key late.
	for _, key := range s.since(s.Directory.clock.Now().Add(-s.LongestToken - SigningLead)) {
		set.Keys = append(set.Keys, key.KeySet().Keys...)
	}
	return set
}

// Key makes SigningKeys the source of keys for its own tokens.
func (s *SigningKeys) Key(_ context.Context, id string) (*jose.JSONWebKey, error) {
	set := s.KeySet()
	if found := set.Key(id); len(found) > 0 {
		return &found[0], nil
	}
	return nil, nil
}
