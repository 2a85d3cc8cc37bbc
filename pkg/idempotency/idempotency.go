// Package idempotency gives a repeated request the reply of the first, for 24
// hours. The reply is stored in the transaction of the effect.
package idempotency

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"net/http"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration creates the table of keys in a service's schema.
var Migration = postgres.Goose("idempotency", migrations)

const (
	// Retention is how long a key is honoured.
	Retention   = 24 * time.Hour
	maxKeyBytes = 255
	// lease is how long an attempt that has stopped renewing it is waited for.
	lease        = 10 * time.Second
	twinPoll     = 25 * time.Millisecond
	replyPurpose = "idempotent reply"
)

// The errors that a caller can get in place of a reply.
var (
	ErrConflict   = apierror.New(http.StatusConflict, "IDEMPOTENCY_CONFLICT", "this idempotency key was used for a different request")
	ErrInProgress = apierror.New(http.StatusConflict, "IDEMPOTENCY_IN_PROGRESS", "a request with this idempotency key is still running").WithRetryAfter(time.Second)
)

// Store is a service's table of keys.
type Store struct {
	db    *postgres.DB
	clock clockwork.Clock
}

// New returns a Store.
func New(db *postgres.DB, clock clockwork.Clock) *Store { return &Store{db: db, clock: clock} }

// Request is a call that may be a repeat.
type Request[Body any] struct {
	Tenant uuid.UUID
	// TenantKey encrypts the reply, and keys the hashes of Key and Body.
	TenantKey *envelope.Key
	// Key is the caller's. With none, the work is simply done.
	Key string
	// Operation and Body are what a repeat must share with the first call.
	Operation string
	Body      Body
}

// Complete stores the reply. It must be called in the transaction of the effect.
type Complete[Reply any] func(tx *postgres.Tx, reply Reply) error

// Do runs work unless the key already has a reply. A twin that arrives meanwhile
// waits for that reply, so slow or billed work is not started twice. Failures
// are not remembered: the key is free again.
func Do[Body, Reply any](ctx context.Context, s *Store, request Request[Body], work func(Complete[Reply]) error) (reply Reply, err error) {
	if request.Key == "" {
		err = work(func(_ *postgres.Tx, result Reply) error {
			reply = result
			return nil
		})
		return reply, err
	}
	claim, err := newClaim(request)
	if err != nil {
		return reply, err
	}
	stored, err := s.acquire(ctx, claim)
	if err != nil {
		return reply, err
	}
	if stored != nil {
		return envelope.OpenJSON[Reply](request.TenantKey, replyPurpose, stored)
	}

	renewing, stopRenewing := context.WithCancel(ctx)
	go s.renew(renewing, claim)
	completed := false
	defer func() {
		stopRenewing()
		if !completed {
			s.release(ctx, claim)
		}
	}()
	err = work(func(tx *postgres.Tx, result Reply) error {
		reply = result
		sealed, err := envelope.SealJSON(request.TenantKey, replyPurpose, result)
		if err != nil {
			return err
		}
		tx.AfterCommit(func() { completed = true })
		return complete(ctx, tx, claim, sealed)
	})
	return reply, err
}

// Prune deletes expired keys.
func (s *Store) Prune(ctx context.Context) error {
	return s.db.DeleteInBatches(ctx, `
		DELETE FROM idempotency_keys WHERE expires_at < $1 AND ctid = ANY(ARRAY(
			SELECT ctid FROM idempotency_keys WHERE expires_at < $1 LIMIT 10000))`, s.clock.Now())
}

type claim struct {
	tenant, attempt  uuid.UUID
	key, fingerprint []byte
}

func newClaim[Body any](request Request[Body]) (c claim, err error) {
	if len(request.Key) > maxKeyBytes {
		return c, apierror.BadRequest("the idempotency key is longer than %d bytes", maxKeyBytes)
	}
	c = claim{tenant: request.Tenant, attempt: uuid.New()}
	if c.key, err = request.TenantKey.Digest("idempotency key", []byte(request.Key)); err != nil {
		return c, err
	}
	// Hashing the decoded body ignores spacing and the order of fields.
	body, err := json.Marshal(request.Body)
	if err != nil {
		return c, err
	}
	c.fingerprint, err = request.TenantKey.Digest(request.Operation, body)
	return c, err
}

// acquire returns the key's sealed reply, or nil once the key is ours.
func (s *Store) acquire(ctx context.Context, c claim) ([]byte, error) {
	for {
		now := s.clock.Now()
		taken, err := s.db.Exec(ctx, `
			INSERT INTO idempotency_keys AS held (tenant_id, key_digest, fingerprint, attempt, leased_until, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (tenant_id, key_digest) DO UPDATE
			SET fingerprint = $3, attempt = $4, leased_until = $5, expires_at = $6, sealed_reply = NULL
			WHERE held.expires_at <= $7 OR (held.sealed_reply IS NULL AND held.leased_until <= $7)`,
			c.tenant, c.key, c.fingerprint, c.attempt, now.Add(lease), now.Add(Retention), now)
		if err != nil || taken.RowsAffected() == 1 {
			return nil, err
		}

		var fingerprint, sealed []byte
		err = s.db.QueryRow(ctx, `SELECT fingerprint, sealed_reply FROM idempotency_keys WHERE tenant_id = $1 AND key_digest = $2`,
			c.tenant, c.key).Scan(&fingerprint, &sealed)
		switch {
		case postgres.IsNoRows(err):
			continue
		case err != nil:
			return nil, err
		case !bytes.Equal(fingerprint, c.fingerprint):
			return nil, ErrConflict
		case sealed != nil:
			return sealed, nil
		}
		// Giving up just before the deadline gives a clearer error than running into it.
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < 4*twinPoll {
			return nil, ErrInProgress
		}
		select {
		case <-ctx.Done():
			return nil, ErrInProgress
		case <-time.After(twinPoll):
		}
	}
}

func (s *Store) renew(ctx context.Context, c claim) {
	for tick := time.Tick(lease / 4); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			_, _ = s.db.Exec(ctx, `UPDATE idempotency_keys SET leased_until = $4 WHERE tenant_id = $1 AND key_digest = $2 AND attempt = $3`,
				c.tenant, c.key, c.attempt, s.clock.Now().Add(lease))
		}
	}
}

// complete fails for an attempt whose lease another has taken over, which rolls
// its effect back.
func complete(ctx context.Context, tx *postgres.Tx, c claim, sealed []byte) error {
	updated, err := tx.Exec(ctx, `UPDATE idempotency_keys SET sealed_reply = $4 WHERE tenant_id = $1 AND key_digest = $2 AND attempt = $3`,
		c.tenant, c.key, c.attempt, sealed)
	if err == nil && updated.RowsAffected() == 0 {
		return ErrInProgress
	}
	return err
}

// release is a courtesy to the next attempt: if it fails, the lease runs out.
func (s *Store) release(ctx context.Context, c claim) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_, _ = s.db.Exec(ctx, `DELETE FROM idempotency_keys WHERE tenant_id = $1 AND key_digest = $2 AND attempt = $3 AND sealed_reply IS NULL`,
		c.tenant, c.key, c.attempt)
}
