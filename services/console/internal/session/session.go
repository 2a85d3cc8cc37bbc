// Package session remembers who is signed in. Sessions are in Postgres, so that
// every replica knows them and signing out ends one everywhere.
package session

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"errors"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration brings the schema up to date.
var Migration = postgres.Goose("console", migrations)

// ErrEnded means that a token is unknown, has expired or was signed out.
var ErrEnded = errors.New("the session has ended")

// Kind says what a token is for. A token of one kind is no use as the other.
type Kind string

// The kinds.
const (
	Cookie Kind = "cookie"
	Link   Kind = "link"
)

// Session is one sign-in.
type Session struct {
	// Accounts has one entry, unless the session came from a link that offered several.
	Accounts  []Account `json:"accounts"`
	Current   int       `json:"current"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// Account returns the account in use.
func (s *Session) Account() *Account { return &s.Accounts[s.Current] }

// Account is a way to call the API.
type Account struct {
	// Label and About describe the account where there is a choice.
	Label string `json:"label,omitempty"`
	About string `json:"about,omitempty"`
	// Credential is an API key, or an access token that is good until RenewAt.
	Credential   string    `json:"credential"`
	RefreshToken string    `json:"refreshToken,omitempty"`
	RenewAt      time.Time `json:"renewAt,omitzero"`
}

// Store keeps sessions, encrypted.
type Store struct {
	db      *postgres.DB
	keyring *envelope.Keyring
	clock   clockwork.Clock
}

// NewStore returns a Store.
func NewStore(db *postgres.DB, keyring *envelope.Keyring, clock clockwork.Clock) *Store {
	return &Store{db: db, keyring: keyring, clock: clock}
}

// Key returns the key that protects sessions.
func (s *Store) Key(ctx context.Context) (*envelope.Key, error) {
	return s.keyring.Key(ctx, envelope.Platform)
}

// Create stores a session, and returns its token.
func (s *Store) Create(ctx context.Context, kind Kind, session Session) (string, error) {
	key, err := s.Key(ctx)
	if err != nil {
		return "", err
	}
	token := rand.Text()
	hash := hashOf(kind, token)
	sealed, err := envelope.SealJSON(key, purposeOf(hash), session)
	if err != nil {
		return "", err
	}
	_, err = s.db.Exec(ctx, `INSERT INTO sessions (token_hash, sealed, expires_at) VALUES ($1, $2, $3)`, hash, sealed, session.ExpiresAt)
	return token, err
}

// Get returns the session behind a token, or ErrEnded.
func (s *Store) Get(ctx context.Context, kind Kind, token string) (Session, error) {
	hash := hashOf(kind, token)
	var sealed []byte
	err := s.db.QueryRow(ctx, `SELECT sealed FROM sessions WHERE token_hash = $1 AND expires_at > $2`, hash, s.clock.Now()).Scan(&sealed)
	if err != nil {
		return Session{}, endedIfGone(err)
	}
	key, err := s.Key(ctx)
	if err != nil {
		return Session{}, err
	}
	return envelope.OpenJSON[Session](key, purposeOf(hash), sealed)
}

// Update changes a cookie's session. Callers take turns, on any replica, and each
// sees what the one before it did.
func (s *Store) Update(ctx context.Context, token string, change func(*Session) error) (session Session, err error) {
	key, err := s.Key(ctx)
	if err != nil {
		return session, err
	}
	hash := hashOf(Cookie, token)
	err = s.db.InTx(ctx, func(tx *postgres.Tx) error {
		var sealed []byte
		err := tx.QueryRow(ctx, `SELECT sealed FROM sessions WHERE token_hash = $1 FOR UPDATE`, hash).Scan(&sealed)
		if err != nil {
			return endedIfGone(err)
		}
		if session, err = envelope.OpenJSON[Session](key, purposeOf(hash), sealed); err != nil {
			return err
		}
		if err := change(&session); err != nil {
			return err
		}
		if sealed, err = envelope.SealJSON(key, purposeOf(hash), session); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE sessions SET sealed = $2 WHERE token_hash = $1`, hash, sealed)
		return err
	})
	return session, err
}

// End forgets a cookie's session, if it has one.
func (s *Store) End(ctx context.Context, token string) error {
	_, err := s.db.Exec(ctx, `DELETE FROM sessions WHERE token_hash = $1`, hashOf(Cookie, token))
	return err
}

// KeepPruned deletes expired sessions until ctx ends.
func (s *Store) KeepPruned(ctx context.Context) error {
	for {
		if _, err := s.db.Exec(ctx, `DELETE FROM sessions WHERE expires_at <= $1`, s.clock.Now()); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(10 * time.Minute):
		}
	}
}

func hashOf(kind Kind, token string) []byte {
	hash := sha256.Sum256([]byte(string(kind) + " " + token))
	return hash[:]
}

func purposeOf(hash []byte) string { return "session " + hex.EncodeToString(hash) }

func endedIfGone(err error) error {
	if postgres.IsNoRows(err) {
		return ErrEnded
	}
	return err
}
