package webhooks

import (
	"context"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Each payload is copied field by field, so that what is added to an internal
// event reaches no tenant by accident.

type senderData struct {
	ID                string     `json:"senderIdInternalId"`
	Value             string     `json:"value"`
	Type              string     `json:"type"`
	Version           int32      `json:"version"`
	State             string     `json:"state"`
	Category          string     `json:"category"`
	VerificationLevel string     `json:"currentVerificationLevel"`
	HasDomainDNS      bool       `json:"hasDomainDns"`
	Delegates         []delegate `json:"delegates,omitempty"`
	Reason            string     `json:"reason,omitempty"`
	MissingDocTypes   []string   `json:"missingDocTypes,omitempty"`
	ReservedUntil     time.Time  `json:"reservedUntil,omitzero"`
	ProbationUntil    time.Time  `json:"probationUntil,omitzero"`
	Automatic         bool       `json:"automatic"`
	DelegateTenantID  string     `json:"delegateTenantId,omitempty"`
	// OwnerTenantID is set only for a delegate, which knows by it that the sender ID is not its own.
	OwnerTenantID string `json:"ownerTenantId,omitempty"`
}

type delegate struct {
	TenantID  string    `json:"tenantId"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
}

// explained are the changes whose reason the registry shows the owner. That of an
// approval is the reviewer's own note.
var explained = []string{events.SenderInfoRequested, events.SenderKYCRejected, events.SenderSuspended, events.SenderReactivated, events.SenderRevoked}

// forDelegates are the changes that start or stop what every delegate sends.
var forDelegates = []string{
	events.SenderActivated, events.SenderSuspended, events.SenderReactivated, events.SenderRevoked, events.SenderKYCRejected,
}

// QueueSenderEvents queues changes to registrations for their owners, and for the delegates that they bear on.
func (s *Service) QueueSenderEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*senderv1.SenderEvent]) error {
	return queueNotices(ctx, s, tx, batch, func(subject string, e *senderv1.SenderEvent) []notice[senderData] {
		eventType := "sender." + strings.TrimSuffix(strings.TrimPrefix(subject, "sender.id."), ".v1")
		notices := []notice[senderData]{{e.GetTenantId(), eventType, ownersView(subject, e)}}
		for _, tenant := range delegatesToTell(subject, e) {
			notices = append(notices, notice[senderData]{tenant, eventType, delegatesView(tenant, e)})
		}
		return notices
	})
}

func delegatesToTell(subject string, e *senderv1.SenderEvent) (tenants []string) {
	if e.GetDelegateTenantId() != "" {
		return []string{e.GetDelegateTenantId()}
	}
	for _, d := range e.GetDelegates() {
		inForce := d.GetExpiresAt() == nil || d.GetExpiresAt().AsTime().After(e.GetAt().AsTime())
		if inForce && slices.Contains(forDelegates, subject) {
			tenants = append(tenants, d.GetTenantId())
		}
	}
	return tenants
}

// sharedView is what both the owner and a delegate are told.
func sharedView(e *senderv1.SenderEvent) senderData {
	data := senderData{
		ID: e.GetSenderIdInternalId(), Value: e.GetValue(), Type: e.GetType(), Version: e.GetVersion(), State: e.GetState(),
		Category: e.GetCategory(), VerificationLevel: e.GetVerificationLevel(), HasDomainDNS: e.GetHasDomainDns(),
		Automatic: e.GetAutomatic(), DelegateTenantID: e.GetDelegateTenantId(),
	}
	for _, d := range e.GetDelegates() {
		data.Delegates = append(data.Delegates, delegate{TenantID: d.GetTenantId(), ExpiresAt: timeOf(d.GetExpiresAt())})
	}
	return data
}

func ownersView(subject string, e *senderv1.SenderEvent) senderData {
	data := sharedView(e)
	data.MissingDocTypes = e.GetMissingDocTypes()
	data.ReservedUntil, data.ProbationUntil = timeOf(e.GetReservedUntil()), timeOf(e.GetProbationUntil())
	if slices.Contains(explained, subject) {
		data.Reason = e.GetReason()
	}
	return data
}

// delegatesView leaves out the reason, and the other delegates, who may be competitors.
func delegatesView(tenant string, e *senderv1.SenderEvent) senderData {
	data := sharedView(e)
	data.OwnerTenantID = e.GetTenantId()
	data.Delegates = slices.DeleteFunc(data.Delegates, func(d delegate) bool { return d.TenantID != tenant })
	return data
}

type reputationData struct {
	ID            string  `json:"senderIdInternalId"`
	Value         string  `json:"value"`
	Type          string  `json:"type"`
	PreviousScore int32   `json:"previousScore"`
	NewScore      int32   `json:"newScore"`
	Thresholds    []int32 `json:"thresholds"`
	Sequence      int64   `json:"sequence"`
}

// QueueReputationEvents queues the scores that crossed a threshold for their owners.
func (s *Service) QueueReputationEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*reputationv1.ReputationChanged]) error {
	return queue(ctx, s, tx, batch, func(_ string, e *reputationv1.ReputationChanged) (string, reputationData) {
		return typeReputationChanged, reputationData{
			ID: e.GetSenderIdInternalId(), Value: e.GetValue(), Type: e.GetType(),
			PreviousScore: e.GetPreviousScore(), NewScore: e.GetNewScore(), Thresholds: e.GetThresholds(), Sequence: e.GetSequence(),
		}
	})
}

type verificationData struct {
	ID            string    `json:"verificationId"`
	Kind          string    `json:"kind"`
	Country       string    `json:"country,omitempty"`
	Status        string    `json:"status"`
	Score         *float64  `json:"score,omitempty"`
	Provider      string    `json:"provider,omitempty"`
	Reason        string    `json:"reason,omitempty"`
	ExpiresAt     time.Time `json:"expiresAt,omitzero"`
	ReplayOf      string    `json:"replayOf,omitempty"`
	PartyID       string    `json:"partyId,omitempty"`
	PartyStatus   string    `json:"partyStatus,omitempty"`
	PartyRevision int64     `json:"partyRevision,omitempty"`
}

var typeBySource = map[string]string{"identity-resolver": typeVerification, "eidv-orchestrator": typeCheck}

// QueueVerificationEvents queues the outcomes of identity verifications and eIDV
// checks. The bank.kyc events could not serve for those: they name no tenant, and
// two tenants may use the same party id.
func (s *Service) QueueVerificationEvents(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*personv1.VerificationCompleted]) error {
	return queue(ctx, s, tx, batch, func(_ string, e *personv1.VerificationCompleted) (string, verificationData) {
		return typeBySource[e.GetSource()], verificationData{
			ID: e.GetVerificationId(), Kind: e.GetKind(), Country: e.GetCountry(), Status: e.GetStatus(), Score: e.Score, Provider: e.GetProvider(),
			Reason: e.GetReason(), ExpiresAt: timeOf(e.GetExpiresAt()), ReplayOf: e.GetReplayOf(),
			PartyID: e.GetPartyId(), PartyStatus: e.GetPartyStatus(), PartyRevision: e.GetPartyRevision(),
		}
	})
}

// timeOf keeps an absent time zero, where AsTime makes it 1970.
func timeOf(t *timestamppb.Timestamp) time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.AsTime()
}
