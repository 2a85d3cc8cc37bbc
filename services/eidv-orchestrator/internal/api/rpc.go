package api

import (
	"context"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/app"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/intake"
)

// rpc implements EidvService.
type rpc struct{ *API }

func (s rpc) PutParty(ctx context.Context, request *eidvv1.PutPartyRequest) (*eidvv1.PutPartyResponse, error) {
	party, err := s.App.PutParty(ctx, request.GetPartyId(), request.GetJurisdiction())
	return &eidvv1.PutPartyResponse{Party: partyMessage(party)}, classify(err)
}

func (s rpc) GetParty(ctx context.Context, request *eidvv1.GetPartyRequest) (*eidvv1.GetPartyResponse, error) {
	paging, err := rest.NewPageRequest[uuid.UUID](request.GetLimit(), request.GetCursor())
	if err != nil {
		return nil, classify(err)
	}
	party, err := s.App.Party(ctx, input.IDOrNil(request.GetPartyId()), paging)
	return &eidvv1.GetPartyResponse{Party: partyMessage(party)}, classify(err)
}

func (s rpc) GetCheck(ctx context.Context, request *eidvv1.GetCheckRequest) (*eidvv1.GetCheckResponse, error) {
	check, err := s.App.Check(ctx, input.IDOrNil(request.GetCheckId()))
	return &eidvv1.GetCheckResponse{Check: checkMessage(check)}, classify(err)
}

func (s rpc) Verify(ctx context.Context, request *eidvv1.VerifyRequest) (*eidvv1.VerifyResponse, error) {
	result, err := s.submit(ctx, func() (app.Submission, error) { return submissionOf(request), nil })
	return &eidvv1.VerifyResponse{Check: checkMessage(result.Check), PartyStatus: string(result.PartyStatus)}, classify(err)
}

func submissionOf(request *eidvv1.VerifyRequest) app.Submission {
	address, document := request.GetAddress(), request.GetDocument()
	return app.Submission{
		PartyID: request.GetPartyId(), IdempotencyKey: request.GetIdempotencyKey(),
		Details: intake.Details{
			FirstName: request.GetFirstName(), MiddleName: request.GetMiddleName(), LastName: request.GetLastName(), DateOfBirth: request.GetDateOfBirth(),
			Address: intake.Address{
				Line1: address.GetLine1(), Suburb: address.GetSuburb(), City: address.GetCity(), State: address.GetState(), Postcode: intake.Code(address.GetPostcode()),
			},
		},
		Document: intake.Document{
			Type: document.GetType(), IssuingCountry: document.GetIssuingCountry(), Number: intake.Code(document.GetNumber()), ExpiryDate: document.GetExpiryDate(),
			Version: intake.Code(document.GetVersion()), CardNumber: intake.Code(document.GetCardNumber()), State: document.GetState(),
		},
		DocumentImage: app.Image{Field: "document.image", Content: document.GetImage()},
		DocumentBack:  app.Image{Field: "document.back_image", Content: document.GetBackImage()},
		Selfie:        app.Image{Field: "selfie", Content: request.GetSelfie()},
	}
}

func partyMessage(party app.Party) *eidvv1.Party {
	message := &eidvv1.Party{
		PartyId: party.ID.String(), Jurisdiction: string(party.Jurisdiction), KycStatus: string(party.Status),
		CheckId: textOf(party.CheckID), CddTier: string(party.Tier), NextCursor: party.NextCursor,
		CheckJurisdiction: string(party.CheckJurisdiction), Expired: party.Expired, WatchlistHits: uuid.UUIDs(party.WatchlistHits).Strings(),
	}
	if !party.EndedAt.IsZero() {
		message.EndedAt = timestamppb.New(party.EndedAt.Time)
	}
	if party.CheckID != nil {
		message.ExpiresAt = timestamppb.New(party.ExpiresAt.Time)
	}
	for _, check := range party.Checks {
		message.Checks = append(message.Checks, checkMessage(check))
	}
	return message
}

func checkMessage(c app.Check) *eidvv1.Check {
	message := &eidvv1.Check{
		CheckId: c.ID.String(), PartyId: c.PartyID.String(), Jurisdiction: string(c.Jurisdiction), KycStatus: string(c.Status), CddTier: string(c.Tier),
		ConfidenceScore: &c.Score, FlaggedForReview: c.Flagged, FailureReason: string(c.FailureReason), PendingReason: string(c.PendingReason),
		ExpiresAt: timestamppb.New(c.ExpiresAt.Time), VerifiedAt: timestamppb.New(c.VerifiedAt.Time), TraceId: c.TraceID,
		DlqId: textOf(c.DeadLetterID), ReplayOf: textOf(c.ReplayOf), PolicyVersion: c.PolicyVersion,
		Scores:       &eidvv1.Scores{Document: c.Scores.Document, Liveness: c.Scores.Liveness, Bureau: c.Scores.Bureau},
		ReviewReason: string(c.ReviewReason), DocumentFlags: c.DocumentFlags, ClearedHits: uuid.UUIDs(c.ClearedHits).Strings(),
	}
	for _, call := range c.Providers {
		message.Providers = append(message.Providers, &eidvv1.ProviderCall{Slot: string(call.Slot), Adapter: call.Adapter, Answered: call.Answered, ProviderRef: call.Ref})
	}
	return message
}

func textOf(id *uuid.UUID) string {
	if id == nil {
		return ""
	}
	return id.String()
}
