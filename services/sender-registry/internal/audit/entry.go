// Package audit is the registry's hash-chained record of who did what. The
// database refuses to change an entry, or to add one that does not extend the
// chain; Verify finds what someone did by going around the database's rules.
package audit

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// The kinds of thing that an entry is about.
const (
	EntitySenderID     = "SENDER_ID"
	EntityVerification = "VERIFICATION"
	EntityDocument     = "KYC_DOC"
	EntityDocumentView = "KYC_DOC_VIEW"
	EntityReply        = "REPLY"
	EntityEvidence     = "EVIDENCE"
	EntityPattern      = "RESTRICTED_PATTERN"
	EntityNotary       = "NOTARY"
	EntityTenant       = "TENANT"
)

// SystemActor is the actor of what no request asked for.
const SystemActor = "system"

// Entry is one act. It must hold nothing that may ever have to be erased.
type Entry struct {
	// RegistrationID files the entry under a registration, if it concerns one.
	RegistrationID uuid.UUID `json:"senderIdInternalId,omitzero"`

	At         time.Time       `json:"at"`
	Action     string          `json:"action"`
	EntityType string          `json:"entityType"`
	EntityID   uuid.UUID       `json:"entityId"`
	Reason     string          `json:"reason,omitempty"`
	Before     json.RawMessage `json:"before,omitempty"`
	After      json.RawMessage `json:"after,omitempty"`
	Details    json.RawMessage `json:"details,omitempty"`
	Actor
}

// Actor is who acted, and from where.
type Actor struct {
	UserID    string `json:"actorUserId"`
	Role      string `json:"actorRole"`
	KeyID     string `json:"actorKeyId,omitempty"`
	IP        string `json:"ip,omitempty"`
	RequestID string `json:"requestId,omitempty"`
	TraceID   string `json:"traceId,omitempty"`
}

// ActorOf returns the actor behind a context.
func ActorOf(ctx context.Context) Actor {
	caller, origin := auth.FromContext(ctx), rest.OriginOf(ctx)
	actor := Actor{
		UserID: caller.Subject, Role: strings.Join(input.Strings(caller.Roles), " "), KeyID: caller.KeyID,
		RequestID: origin.RequestID, TraceID: telemetry.TraceID(ctx),
	}
	switch {
	case caller.Subject == "":
		actor.UserID, actor.Role = SystemActor, SystemActor
	case caller.TenantID != uuid.Nil && actor.Role == "":
		actor.Role = "tenant"
	}
	if origin.IP.IsValid() {
		actor.IP = origin.IP.String()
	}
	return actor
}

// Snapshot returns a value's JSON, for an entry's Before, After or Details.
func Snapshot[T any](value T) json.RawMessage {
	encoded, err := json.Marshal(value)
	if err != nil {
		// Only a time past the year 9999 fails, and it is still worth an entry.
		encoded, _ = json.Marshal(err.Error())
	}
	return encoded
}

// Append adds entries to the chain that ends at head, and moves head on. The
// caller holds its lock.
func Append(ctx context.Context, queries *store.Queries, head *store.HeadGetRow, entries []Entry) error {
	if len(entries) == 0 {
		return nil
	}
	rows := make([]store.AuditAppendParams, len(entries))
	for i, entry := range entries {
		encoded, err := entry.encode()
		if err != nil {
			return err
		}
		row := store.AuditLog{Seq: head.AuditSeq + 1, RegistrationID: entry.RegistrationID, Entry: string(encoded)}
		row.Hash = link(head.AuditHash, row)
		rows[i], head.AuditSeq, head.AuditHash = store.AuditAppendParams(row), row.Seq, row.Hash
	}
	_, err := queries.AuditAppend(ctx, rows)
	return err
}

// encode adds the snapshots itself. json.Marshal would parse them again, which takes
// longer than making them did.
func (e Entry) encode() ([]byte, error) {
	before, after := e.Before, e.After
	e.Before, e.After = nil, nil
	encoded, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	encoded = encoded[:len(encoded)-len("}")]
	if len(before) > 0 {
		encoded = append(append(encoded, `,"before":`...), before...)
	}
	if len(after) > 0 {
		encoded = append(append(encoded, `,"after":`...), after...)
	}
	return append(encoded, '}'), nil
}

// link is the hash that the database's trigger also computes.
func link(previous []byte, row store.AuditLog) []byte {
	hash := sha256.New()
	hash.Write(previous)
	hash.Write(binary.BigEndian.AppendUint64(nil, uint64(row.Seq))) //nolint:gosec // The same eight bytes either way.
	hash.Write(row.RegistrationID[:])
	hash.Write([]byte(row.Entry))
	return hash.Sum(nil)
}

// Link is an entry with its place in the chain.
type Link struct {
	Seq  int64  `json:"seq"`
	Hash string `json:"hash"`
	Entry
}

// Trail returns a registration's entries, oldest first.
func Trail(ctx context.Context, queries *store.Queries, registration uuid.UUID, page rest.PageRequest[int64]) (rest.Page[Link], error) {
	rows, err := queries.AuditOf(ctx, store.AuditOfParams{RegistrationID: registration, After: page.After, RowLimit: page.Fetch()})
	return rest.NewPage(page, rows, func(row store.AuditLog) (Link, int64) {
		shown := Link{Seq: row.Seq, Hash: hex.EncodeToString(row.Hash)}
		if json.Unmarshal([]byte(row.Entry), &shown.Entry) != nil {
			shown.Action = "unreadable"
		}
		return shown, row.Seq
	}), err
}
