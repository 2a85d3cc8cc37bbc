// Package snapshot streams the registry, as it stood at one moment, to other services.
package snapshot

import (
	"context"
	"log/slog"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	rowsPerMessage = 1000
	timeout        = 30 * time.Minute
)

// Register serves SnapshotService.
func Register(router *rest.Router, db *postgres.DB, log *slog.Logger) {
	// Compressing would take longer than sending.
	path, handler := senderv1connect.NewSnapshotServiceHandler(server{db}, rest.RPCOptions(log, rest.DefaultBodyBytes), connect.WithCompression("gzip", nil, nil))
	router.HandleRPC(path, auth.WithRole(auth.RoleService), handler, rest.Limits{Timeout: timeout})
}

type server struct{ db *postgres.DB }

func (s server) StreamSnapshot(ctx context.Context, request *senderv1.StreamSnapshotRequest, stream *connect.ServerStream[senderv1.StreamSnapshotResponse]) error {
	return s.db.InSnapshot(ctx, func(tx *postgres.Tx) error {
		// Postgres may finish sending long before a slow reader has taken it all.
		if _, err := tx.Exec(ctx, `SET LOCAL idle_in_transaction_session_timeout = 0`); err != nil {
			return err
		}
		message, err := firstMessage(ctx, tx, request)
		if err != nil {
			return err
		}
		if err := stream.Send(message); err != nil {
			return err
		}
		// One message's rows are used again for the next.
		buffer := make([]senderv1.SnapshotRow, rowsPerMessage)
		rows, _ := tx.Query(ctx, `
			SELECT id, value, type, category, org_name, level, state, coalesce(score, $4),
			       first_submitted_at, kyc_approved_at, verified_at, suspended_at, revoked_at, greatest(updated_at, crossed_at)
			FROM sender_ids LEFT JOIN scores ON registration_id = id
			WHERE (sender_ids.revision > $1 OR crossed_revision > $1)
			  AND (updated_at >= coalesce($2::timestamptz, '-infinity') AND updated_at < coalesce($3::timestamptz, 'infinity')
			    OR crossed_at >= coalesce($2, '-infinity') AND crossed_at < coalesce($3, 'infinity'))`,
			pgx.QueryExecModeCacheDescribe, request.GetAfterRevision(), bound(request.GetUpdatedFrom()), bound(request.GetUpdatedTo()), senderindex.NeutralScore)
		defer rows.Close()
		for rows.Next() {
			row := &buffer[len(message.GetRows())]
			if err := scan(rows, row); err != nil {
				return err
			}
			if message.Rows = append(message.Rows, row); len(message.GetRows()) == rowsPerMessage {
				if err := stream.Send(message); err != nil {
					return err
				}
				message.Rows = message.GetRows()[:0]
			}
		}
		if rows.Err() != nil || len(message.GetRows()) == 0 {
			return rows.Err()
		}
		return stream.Send(message)
	})
}

func firstMessage(ctx context.Context, tx *postgres.Tx, request *senderv1.StreamSnapshotRequest) (*senderv1.StreamSnapshotResponse, error) {
	if err := tx.CheckPrimary(ctx); err != nil {
		return nil, err
	}
	queries := store.New(tx)
	head, err := queries.HeadGet(ctx)
	message := &senderv1.StreamSnapshotResponse{Revision: head.Revision, WriteId: head.WriteID.String()}
	if err != nil || request.GetAfterWriteId() == "" {
		return message, err
	}
	// The edge has validated the id.
	kept, err := queries.WritesKept(ctx, []uuid.UUID{uuid.MustParse(request.GetAfterWriteId())})
	message.WriteLost = kept == 0
	return message, err
}

func scan(rows pgx.Rows, row *senderv1.SnapshotRow) error {
	var id uuid.UUID
	err := rows.Scan(&id, &row.Value, &row.Type, &row.Category, &row.RegistrantOrgName, &row.VerificationLevel, &row.State, &row.ReputationScore,
		(*micros)(&row.FirstSubmittedAtMicros), (*micros)(&row.KycApprovedAtMicros), (*micros)(&row.VerifiedAtMicros),
		(*micros)(&row.SuspendedAtMicros), (*micros)(&row.RevokedAtMicros), (*micros)(&row.UpdatedAtMicros))
	row.SenderIdInternalId = id.String()
	return err
}

// micros scans a time as microseconds since 1970, and null as 0.
type micros int64

func (m *micros) ScanTimestamptz(t pgtype.Timestamptz) error {
	if *m = 0; t.Valid {
		*m = micros(t.Time.UnixMicro())
	}
	return nil
}

func bound(t *timestamppb.Timestamp) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.AsTime())
}
