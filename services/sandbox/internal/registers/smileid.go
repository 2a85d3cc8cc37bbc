package registers

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

type smileID struct {
	people *People
	jobs   sync.Map
}

// SmileID adds Enhanced KYC v1 under /<slot>.
func SmileID(router *rest.Router, board *switchboard.Board, slot string, people *People) {
	switches := board.Slot(slot, authorityDown, badCredentials, throttled, garbled, rejecting, ignorant, notActivated,
		badRequest, unauthorized, older, newer)
	router.HandlePublic("POST /"+slot+"/v1/id_verification", guarded(switches, `{"code":"2201","error":"System Error"}`, (&smileID{people: people}).verify))
}

type smileJob struct {
	JobID   string `json:"job_id"`
	UserID  string `json:"user_id"`
	JobType int    `json:"job_type"`
}

type smileRequest struct {
	PartnerID string   `json:"partner_id"`
	Signature string   `json:"signature"`
	Timestamp string   `json:"timestamp"`
	SourceSDK string   `json:"source_sdk"`
	Country   string   `json:"country"`
	IDType    string   `json:"id_type"`
	IDNumber  string   `json:"id_number"`
	BankCode  string   `json:"bank_code"`
	Job       smileJob `json:"partner_params"`
}

type smileReply struct {
	PartnerParams             smileJob
	ResultCode, IsFinalResult string
	Country, IDType, IDNumber string
	smileRecord
	Signature string `json:"signature"`
	Timestamp string `json:"timestamp"`
}

func smileSignature(timestamp string) string {
	mac := hmac.New(sha256.New, []byte(Key))
	mac.Write([]byte(timestamp + Account + "sid_request"))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func (s *smileID) verify(w http.ResponseWriter, r *http.Request) error {
	refuse := func(code, message string) error {
		return rest.JSON(w, http.StatusBadRequest, map[string]string{"code": code, "error": message})
	}
	request, err := rest.Decode[smileRequest](r)
	mode := switchboard.ModeOf(r.Context())
	switch {
	case mode == garbled:
		return garble(w)
	case mode == throttled:
		return rest.JSON(w, http.StatusTooManyRequests, map[string]string{"message": "Too Many Requests"})
	case err != nil:
		return refuse("2204", "A parameter is of the wrong data type")
	case mode == unauthorized:
		return refuse("2204", "unauthorized")
	case mode == badRequest:
		return refuse("2413", "A required parameter is missing")
	case mode == badCredentials || request.PartnerID != Account || request.Signature != smileSignature(request.Timestamp):
		return refuse("2205", "You are not authorized to do that")
	case request.Job.JobType != 5:
		return refuse("2212", "Invalid job type")
	case request.Job.JobID == "" || request.Job.UserID == "" || request.SourceSDK == "" || request.IDNumber == "",
		request.IDType == "BANK_ACCOUNT" && request.BankCode == "":
		return refuse("2213", "A required parameter is missing")
	}
	if _, reused := s.jobs.LoadOrStore(request.Job.JobID, true); reused {
		return refuse("2215", "Job already exists")
	}

	timestamp := time.Now().UTC().Format("2006-01-02T15:04:05.000Z")
	code, p := s.lookUp(mode, request)
	reply := smileReply{
		PartnerParams: request.Job, ResultCode: code, IsFinalResult: "true", Country: request.Country, IDType: request.IDType, IDNumber: request.IDNumber,
		smileRecord: smileNobody(), Signature: smileSignature(timestamp), Timestamp: timestamp,
	}
	if code == "1012" {
		reply.smileRecord = smileRecordOf(p, request, mode)
	}
	return rest.JSON(w, http.StatusOK, reply)
}

// smileTestNumber is the vendor's own convention: zeros, and a digit that picks the result.
var smileTestNumber = regexp.MustCompile(`^0+[0-3]$`)

func (s *smileID) lookUp(mode switchboard.Mode, request smileRequest) (code string, _ person) {
	if code, forced := map[switchboard.Mode]string{rejecting: "1014", authorityDown: "1015", notActivated: "1016"}[mode]; forced {
		return code, person{}
	}
	kind, offered := smileTypes[request.Country][request.IDType]
	if !offered {
		return "1016", person{}
	}
	if p, found := s.people.find(mode, request.Country, kind, request.IDNumber); found {
		return "1012", p
	}
	if smileTestNumber.MatchString(request.IDNumber) {
		codes := map[string]string{"": "1012", "1": "1013", "2": "1014", "3": "1015"}
		return codes[strings.TrimLeft(request.IDNumber, "0")], person{FirstName: "Test", LastName: "Person", LifeStatus: alive}
	}
	return "1013", person{}
}
