package kycvendors

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

const (
	onfidoOutage  = `{"error":{"type":"internal_server_error","message":"The server encountered an error.","fields":{}}}`
	maxApplicants = 10_000
)

// onfido is one region: it knows only the applicants that were made in it.
type onfido struct {
	slot *switchboard.Slot

	mu sync.Mutex
	// applicants are found by their own id and by their check's.
	applicants map[string]*applicant
	oldest     []*applicant
}

type applicant struct {
	persona
	onfidoPerson
	// mode is the slot's when the applicant was made.
	mode             switchboard.Mode
	id, check        string
	document, selfie string
	reports          []string
	polled           bool
}

type onfidoPerson struct {
	FirstName string  `json:"first_name"`
	LastName  string  `json:"last_name"`
	DOB       *string `json:"dob"`
}

type onfidoCheck struct {
	ID          string  `json:"id"`
	ApplicantID string  `json:"applicant_id"`
	Status      string  `json:"status"`
	Result      *string `json:"result"`
}

// RegisterOnfido adds Onfido's API under base. The slot counts and delays only the first
// call of a sequence, so that it counts verifications, as the other slots do.
func RegisterOnfido(router *rest.Router, base string, slot *switchboard.Slot) {
	o := &onfido{slot: slot, applicants: map[string]*applicant{}}
	upload := rest.Limits{BodyBytes: 11 << 20}
	router.HandlePublic("POST "+base+"/applicants", slot.Guard(onfidoOutage, o.serve(o.createApplicant)))
	router.HandlePublic("POST "+base+"/documents", unguarded(o.serve(o.uploadDocument)), upload)
	router.HandlePublic("POST "+base+"/live_photos", unguarded(o.serve(o.uploadSelfie)), upload)
	router.HandlePublic("POST "+base+"/checks", unguarded(o.serve(o.createCheck)))
	router.HandlePublic("GET "+base+"/checks", unguarded(o.serve(o.listChecks)))
	router.HandlePublic("GET "+base+"/reports", unguarded(o.serve(o.listReports)))
}

func unguarded(handler http.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		handler.ServeHTTP(w, r)
		return nil
	}
}

// serve checks the token and the mode, reads any upload, and then takes the lock.
func (o *onfido) serve(handler http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch mode := o.slot.Mode(); {
		case mode == Unauthorised || r.Header.Get("Authorization") != "Token token="+Token:
			refuse(w, http.StatusUnauthorized, "authorization_error", "Authorization error: please re-check your credentials")
			return
		case mode == Throttled:
			refuse(w, http.StatusTooManyRequests, "rate_limit", "The rate limit has been reached.")
			return
		case mode == switchboard.Down:
			_ = rest.JSON(w, http.StatusServiceUnavailable, json.RawMessage(onfidoOutage))
			return
		}
		_ = r.ParseMultipartForm(12 << 20) //nolint:gosec // The route limits the body.
		o.mu.Lock()
		defer o.mu.Unlock()
		handler(w, r)
	})
}

func refuse(w http.ResponseWriter, status int, kind, message string) {
	_ = rest.JSON(w, status, map[string]map[string]string{"error": {"type": kind, "message": message}})
}

func invalid(w http.ResponseWriter, message string) {
	refuse(w, http.StatusUnprocessableEntity, "validation_error", message)
}

func (o *onfido) createApplicant(w http.ResponseWriter, r *http.Request) {
	var body onfidoPerson
	if json.NewDecoder(r.Body).Decode(&body) != nil || body.FirstName == "" || body.LastName == "" || strings.ContainsAny(body.FirstName+body.LastName, `!#$%*=<>;{}"`) {
		invalid(w, "first_name and last_name are required, without special characters")
		return
	}
	created := &applicant{
		persona: personaOf(body.LastName), onfidoPerson: body, mode: switchboard.ModeOf(r.Context()), id: uuid.NewString(), check: uuid.NewString(),
	}
	if created.outage {
		_ = rest.JSON(w, http.StatusServiceUnavailable, json.RawMessage(onfidoOutage))
		return
	}
	o.applicants[created.id], o.applicants[created.check] = created, created
	if o.oldest = append(o.oldest, created); len(o.oldest) > maxApplicants {
		delete(o.applicants, o.oldest[0].id)
		delete(o.applicants, o.oldest[0].check)
		o.oldest = o.oldest[1:]
	}
	_ = rest.JSON(w, http.StatusCreated, map[string]string{"id": created.id, "first_name": body.FirstName, "last_name": body.LastName})
}

func (o *onfido) uploadDocument(w http.ResponseWriter, r *http.Request) {
	if !slices.Contains([]string{"passport", "driving_licence", "national_identity_card"}, r.FormValue("type")) {
		invalid(w, "type is not one that the sandbox knows")
		return
	}
	o.upload(w, r, 2<<10, 3<<20, func(a *applicant, id string) { a.document = id })
}

func (o *onfido) uploadSelfie(w http.ResponseWriter, r *http.Request) {
	o.upload(w, r, 32<<10, 10<<20, func(a *applicant, id string) { a.selfie = id })
}

func (o *onfido) upload(w http.ResponseWriter, r *http.Request, minBytes, maxBytes int, keep func(a *applicant, id string)) {
	var content []byte
	if file, _, err := r.FormFile("file"); err == nil {
		defer file.Close()
		content, _ = io.ReadAll(file)
	}
	owner, kind := o.applicants[r.FormValue("applicant_id")], http.DetectContentType(content)
	switch {
	case owner == nil:
		refuse(w, http.StatusNotFound, "resource_not_found", "no such applicant")
	case len(content) < minBytes || len(content) > maxBytes || kind != "image/jpeg" && kind != "image/png":
		invalid(w, "file must be a JPEG or PNG within the size limits")
	default:
		id := uuid.NewString()
		keep(owner, id)
		_ = rest.JSON(w, http.StatusCreated, map[string]string{"id": id})
	}
}

func (o *onfido) createCheck(w http.ResponseWriter, r *http.Request) {
	var body struct {
		ApplicantID string   `json:"applicant_id"`
		ReportNames []string `json:"report_names"`
	}
	_ = json.NewDecoder(r.Body).Decode(&body)
	owner := o.applicants[body.ApplicantID]
	if owner == nil || owner.document == "" || owner.selfie == "" || len(body.ReportNames) == 0 {
		invalid(w, "a check needs report_names, and an applicant with a document and a live photo")
		return
	}
	if owner.mode == Misconfigured {
		refuse(w, http.StatusUnprocessableEntity, "invalid_reports_names", "A report is not enabled for this account.")
		return
	}
	owner.reports = body.ReportNames
	_ = rest.JSON(w, http.StatusCreated, owner.checkObject())
}

func (a *applicant) checkObject() onfidoCheck {
	return onfidoCheck{ID: a.check, ApplicantID: a.id, Status: "in_progress"}
}

func (o *onfido) listChecks(w http.ResponseWriter, r *http.Request) {
	checks := []onfidoCheck{}
	if owner := o.applicants[r.URL.Query().Get("applicant_id")]; owner != nil && len(owner.reports) > 0 {
		checks = append(checks, owner.checkObject())
	}
	_ = rest.JSON(w, http.StatusOK, map[string][]onfidoCheck{"checks": checks})
}

// listReports has no results the first time that it is asked.
func (o *onfido) listReports(w http.ResponseWriter, r *http.Request) {
	owner := o.applicants[r.URL.Query().Get("check_id")]
	if owner == nil {
		refuse(w, http.StatusNotFound, "resource_not_found", "no such check")
		return
	}
	reports := []report{}
	for _, name := range owner.reports {
		listed := report{ID: uuid.NewSHA1(uuid.Nil, []byte(owner.check+name)).String(), CheckID: owner.check, Name: name}
		switch {
		case !owner.polled:
			listed.Status = "awaiting_data"
		case name == "document" && owner.mode == Withdrawn:
			listed.Status = "withdrawn"
		case name == "document" && o.slot.Mode() == Review:
			listed.Status = "awaiting_approval"
		default:
			listed.complete(owner)
		}
		reports = append(reports, listed)
	}
	owner.polled = true
	_ = rest.JSON(w, http.StatusOK, map[string][]report{"reports": reports})
}
