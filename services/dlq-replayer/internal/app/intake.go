package app

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// KeepRequests stores the requests that services could not decide.
func (a *App) KeepRequests(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*deadletterv1.RequestFailed]) error {
	for _, delivery := range batch {
		err := a.keepRequest(ctx, tx, delivery.Event)
		if errors.Is(err, envelope.ErrDamaged) {
			return inbox.Poison(err)
		}
		if err != nil {
			return err
		}
	}
	return a.eraseArrived(ctx, store.New(tx))
}

func (a *App) keepRequest(ctx context.Context, tx *postgres.Tx, event *deadletterv1.RequestFailed) error {
	// The inbox has validated both.
	id, tenant := uuid.MustParse(event.GetDeadLetterId()), uuid.MustParse(event.GetTenantId())
	captured, err := deadletter.Open(ctx, a.Keyring, tenant, id, event.GetParcel())
	if err != nil {
		return err
	}
	failedAt := a.notAfterNow(event.GetAt())
	row := store.InsertParams{
		ID: id, TenantID: &tenant, Service: event.GetService(), Kind: event.GetKind(), Reason: event.GetReason(),
		CountryCode: strings.ToUpper(event.GetCountryCode()), Route: event.GetRoute(), OriginalVerificationID: event.GetVerificationId(),
		CreatedAt: failedAt, ExpiresAt: failedAt.Add(a.Policy.Retention), SweepAt: a.Policy.Schedule.Next(failedAt, event.GetReason(), 0),
		Parcel: event.GetParcel(),
	}
	if subject := captured.GetSubjectId(); subject != "" {
		// This may take a second connection. Only this consumer and its replays do
		// so within a transaction, and a pool has at least four.
		key, err := a.Keyring.Key(ctx, tenant)
		if err != nil {
			return err
		}
		if row.SubjectSealed, err = key.Seal(subjectPurpose(id), []byte(subject)); err != nil {
			return err
		}
		if row.SubjectDigest, err = subjectDigest(key, subject); err != nil {
			return err
		}
	}
	return store.New(tx).Insert(ctx, row)
}

func subjectPurpose(id uuid.UUID) string { return "subject of dead letter " + id.String() }

func subjectDigest(key *envelope.Key, subject string) ([]byte, error) {
	return key.Digest("subject of dead letters", []byte(norm.NFC.String(strings.Join(strings.Fields(subject), " "))))
}

// KeepPoison stores the events that consumers gave up on, this service's among
// them. It never gives up on one itself, since that would come straight back:
// it leaves parcels unopened, and any failure is retried.
func (a *App) KeepPoison(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*deadletterv1.EventPoisoned]) error {
	for _, delivery := range batch {
		if err := a.keepPoison(ctx, store.New(tx), delivery.Event); err != nil {
			return fmt.Errorf("keep a poison event: %v", err) //nolint:errorlint // Unwrapped, a refusal by Postgres would count as poison.
		}
	}
	return nil
}

func (a *App) keepPoison(ctx context.Context, queries *store.Queries, event *deadletterv1.EventPoisoned) error {
	if id, err := uuid.Parse(event.GetReplayOf()); err == nil {
		row, err := queries.Lock(ctx, id)
		if err != nil && !postgres.IsNoRows(err) {
			return err
		}
		if err == nil && isPoison(row) && row.Consumer == event.GetConsumer() {
			return a.reopen(ctx, queries, row, event.GetParcel())
		}
	}
	failedAt := a.notAfterNow(event.GetAt())
	return queries.Insert(ctx, store.InsertParams{
		ID: uuid.MustParse(event.GetEventId()), Kind: letter.Poison, Reason: letter.Poison,
		Service: storable(event.GetService()), Consumer: storable(event.GetConsumer()), EventSubject: storable(event.GetSubject()),
		CreatedAt: failedAt, ExpiresAt: failedAt.Add(a.Policy.Retention), Parcel: event.GetParcel(),
	})
}

// reopen takes back a replay that failed again. The new parcel has the new cause.
func (a *App) reopen(ctx context.Context, queries *store.Queries, row store.DeadLetter, parcel []byte) error {
	if row.State != letter.Replayed {
		return nil
	}
	if err := queries.Reopen(ctx, row.ID); err != nil {
		return err
	}
	if err := queries.PutParcel(ctx, store.PutParcelParams{DeadLetterID: row.ID, Parcel: parcel, ExpiresAt: row.ExpiresAt}); err != nil {
		return err
	}
	return a.audit(ctx, queries, consumer, row.ID, deed{action: actionReopened, outcome: letter.PoisonedAgain})
}

// notAfterNow keeps a sender's fast clock from putting off an expiry.
func (a *App) notAfterNow(at *timestamppb.Timestamp) time.Time {
	if now := a.Clock.Now(); at.AsTime().After(now) {
		return now
	}
	return at.AsTime()
}

// storable makes another service's text fit a column.
func storable(text string) string { return input.Storable(text, 1024) }
