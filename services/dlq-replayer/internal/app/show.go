package app

import (
	"context"
	"encoding/json"
	"errors"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/store"
)

// Detail is a dead letter with its payload, or with why it has none.
type Detail struct {
	DeadLetter
	OriginalRequest json.RawMessage `json:"originalRequest,omitempty"`
	Event           *Event          `json:"event,omitempty"`
	PayloadMissing  string          `json:"payloadMissing,omitempty"`
}

// Event is a poisoned message. Its body is in Body if it is text, and otherwise
// in Binary.
type Event struct {
	Cause     string `json:"cause"`
	MessageID string `json:"messageId,omitempty"`
	Body      string `json:"body,omitempty"`
	Binary    []byte `json:"bodyBase64,omitempty"`
	Truncated bool   `json:"truncated"`
}

// Why a payload cannot be had.
const (
	payloadExpired = "expired"
	payloadErased  = "erased"
	payloadDamaged = "damaged"
)

var (
	errExpired = errors.New("the payload has expired")
	errErased  = errors.New("the payload was erased")
)

// Show returns a dead letter with its payload. An operator is shown one only once
// the view is in the audit trail.
func (a *App) Show(ctx context.Context, as Actor, id uuid.UUID) (detail Detail, err error) {
	row, err := a.find(ctx, as, id)
	if err != nil {
		return Detail{}, err
	}
	if err := as.needs(ctx, a.Owners[row.Service].ReadScope); err != nil {
		return Detail{}, err
	}
	if detail.DeadLetter, err = a.present(ctx, as, row); err != nil {
		return Detail{}, err
	}
	parcel, err := a.parcelOf(ctx, row)
	switch {
	case err != nil:
	case isPoison(row):
		detail.Event, err = a.openEvent(ctx, parcel)
	default:
		detail.OriginalRequest, err = a.openRequest(ctx, row, parcel)
	}
	if detail.PayloadMissing = whyMissing(err); detail.PayloadMissing != "" {
		return detail, nil
	}
	if err == nil && as == Operator {
		err = a.audit(ctx, a.Queries, as, id, deed{action: actionViewed})
	}
	if err != nil {
		return Detail{}, err
	}
	return detail, nil
}

// whyMissing is empty unless err means that a payload is gone for good.
func whyMissing(err error) string {
	switch {
	case errors.Is(err, errExpired):
		return payloadExpired
	case errors.Is(err, errErased):
		return payloadErased
	case errors.Is(err, envelope.ErrDamaged):
		return payloadDamaged
	}
	return ""
}

func (a *App) parcelOf(ctx context.Context, row store.DeadLetter) ([]byte, error) {
	if row.ErasedAt != nil {
		return nil, errErased
	}
	if a.hasExpired(row) {
		return nil, errExpired
	}
	parcel, err := a.Queries.Parcel(ctx, row.ID)
	if postgres.IsNoRows(err) {
		return nil, errExpired
	}
	return parcel, err
}

func (a *App) openRequest(ctx context.Context, row store.DeadLetter, parcel []byte) (json.RawMessage, error) {
	captured, err := deadletter.Open(ctx, a.Keyring, *row.TenantID, row.ID, parcel)
	if err != nil {
		return nil, err
	}
	if request := captured.GetOriginalRequest(); json.Valid(request) && utf8.Valid(request) {
		return request, nil
	}
	return nil, envelope.ErrDamaged
}

func (a *App) openEvent(ctx context.Context, parcel []byte) (*Event, error) {
	message, err := inbox.OpenPoisoned(ctx, a.Keyring, parcel)
	if err != nil {
		return nil, err
	}
	event := &Event{Cause: message.GetCause(), MessageID: message.GetMessageId(), Truncated: message.GetTruncated()}
	if body := message.GetBody(); utf8.Valid(body) {
		event.Body = string(body)
	} else {
		event.Binary = body
	}
	return event, nil
}
