package api

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"strconv"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/app"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/intake"
)

type partyBody struct {
	Jurisdiction string `json:"jurisdiction"`
}

func (a *API) putParty(r *http.Request, body partyBody) (app.Party, error) {
	return a.App.PutParty(r.Context(), r.PathValue("party_id"), body.Jurisdiction)
}

func (a *API) getParty(r *http.Request) (app.Party, error) {
	paging, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return app.Party{}, err
	}
	return a.App.Party(r.Context(), rest.PathID(r, "party_id"), paging)
}

func (a *API) endRelationship(r *http.Request) (app.Party, error) {
	return a.App.EndRelationship(r.Context(), rest.PathID(r, "party_id"))
}

// verifyBody embeds nothing, since a decoding error would name the embedded type
// in the path of its field.
type verifyBody struct {
	PartyID        string         `json:"party_id"`
	IdempotencyKey string         `json:"idempotency_key"`
	FirstName      string         `json:"first_name"`
	MiddleName     string         `json:"middle_name"`
	LastName       string         `json:"last_name"`
	DateOfBirth    string         `json:"date_of_birth"`
	Address        intake.Address `json:"address"`
	Document       struct {
		Type           string      `json:"type"`
		IssuingCountry string      `json:"issuing_country"`
		Number         intake.Code `json:"number"`
		ExpiryDate     string      `json:"expiry_date"`
		Version        intake.Code `json:"version"`
		CardNumber     intake.Code `json:"card_number"`
		State          string      `json:"state"`
		Image          string      `json:"image_base64"`
		BackImage      string      `json:"back_image_base64"`
	} `json:"document"`
	Selfie string `json:"selfie_base64"`
}

func (b verifyBody) submission(headerKey string) (app.Submission, error) {
	var form input.Form
	image := func(field, text string) app.Image {
		return app.Image{Field: field, Content: form.Base64(field, text)}
	}
	document := b.Document
	submission := app.Submission{
		PartyID: b.PartyID, IdempotencyKey: cmp.Or(b.IdempotencyKey, headerKey),
		Details: intake.Details{FirstName: b.FirstName, MiddleName: b.MiddleName, LastName: b.LastName, DateOfBirth: b.DateOfBirth, Address: b.Address},
		Document: intake.Document{
			Type: document.Type, IssuingCountry: document.IssuingCountry, Number: document.Number, ExpiryDate: document.ExpiryDate,
			Version: document.Version, CardNumber: document.CardNumber, State: document.State,
		},
		DocumentImage: image("document.image_base64", document.Image), DocumentBack: image("document.back_image_base64", document.BackImage),
		Selfie: image("selfie_base64", b.Selfie),
	}
	return submission, form.Err()
}

func (a *API) verify(r *http.Request) (app.Result, error) {
	// Reading comes first, so that the budget covers decoding but not the upload.
	content, err := rest.ReadBody(r)
	if err != nil {
		return app.Result{}, err
	}
	r.Body = io.NopCloser(bytes.NewReader(content))
	return a.submit(r.Context(), func() (app.Submission, error) {
		body, err := rest.Decode[verifyBody](r)
		if err != nil {
			return app.Submission{}, err
		}
		return body.submission(rest.IdempotencyKey(r))
	})
}

func (a *API) pending(r *http.Request) (page rest.Page[app.Check], err error) {
	tenant, err := rest.QueryID(r, "tenant_id")
	if err != nil {
		return page, err
	}
	paging, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return page, err
	}
	return a.App.Pending(r.Context(), tenant, paging)
}

func (a *API) expiring(r *http.Request) (page rest.Page[app.Check], err error) {
	tenant, err := rest.QueryID(r, "tenant_id")
	if err != nil {
		return page, err
	}
	return a.expiringOf(r, tenant)
}

func (a *API) ownExpiring(r *http.Request) (rest.Page[app.Check], error) {
	return a.expiringOf(r, &auth.FromContext(r.Context()).TenantID)
}

func (a *API) expiringOf(r *http.Request, tenant *uuid.UUID) (page rest.Page[app.Check], err error) {
	const maxDays = 3660
	paging, err := rest.ParsePage[uuid.UUID](r)
	if err != nil {
		return page, err
	}
	days, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("within_days"), strconv.Itoa(app.ExpiryWarningDays)))
	if err != nil || days < 0 || days > maxDays {
		return page, apierror.InvalidField("within_days", "must be a number from 0 to %d", maxDays)
	}
	return a.App.Expiring(r.Context(), tenant, days, paging)
}
