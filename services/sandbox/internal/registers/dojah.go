package registers

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

type entity = map[string]string

// dojahRoute is one look-up, with the spelling that its reply had in 2023.
type dojahRoute struct {
	path, parameter, country, kind string
	spell                          func(person) entity
}

func dojahPlain(p person) entity {
	return entity{"first_name": p.FirstName, "middle_name": p.MiddleName, "last_name": p.LastName, "date_of_birth": p.born(time.DateOnly, ""), "gender": "N/A"}
}

var dojahRoutes = []dojahRoute{
	{"/api/v1/kyc/bvn/full", "bvn", "NG", "BVN", func(p person) entity {
		return entity{"first_name": p.FirstName, "middle_name": p.MiddleName, "last_name": p.LastName, "date_of_birth": p.born("02-Jan-2006", "")}
	}},
	{"/api/v1/kyc/nin", "nin", "NG", "NIN", func(p person) entity {
		return entity{"first_name": p.FirstName, "middle_name": cmp.Or(p.MiddleName, "****"), "surname": p.LastName, "birth_date": p.born("02-01-2006", "****")}
	}},
	{"/api/v1/kyc/tin", "tin", "NG", "TIN", func(p person) entity { return entity{"Taxpayer_Name": p.fullName(), "CAC_Reg_No": "N/A"} }},
	{"/api/v1/kyc/passport", "passport_number", "NG", "PASSPORT", func(p person) entity {
		return entity{"first_name": p.FirstName, "other_names": p.MiddleName, "surname": p.LastName, "date_of_birth": p.born("02/01/2006", "")}
	}},
	{"/api/v1/kyc/vin", "vin", "NG", "VOTER_ID", func(p person) entity { return entity{"full_name:": p.fullName(), "gender:": ""} }},
	{"/api/v1/kyc/dl", "license_number", "NG", "DRIVERS_LICENSE", func(p person) entity {
		return entity{"firstname": p.FirstName, "othername": p.MiddleName, "surname": p.LastName, "birth_date": p.born("02/01/2006", "")}
	}},
	{"/api/v1/kyc/phone_number", "phone_number", "NG", "PHONE", func(p person) entity {
		return entity{"firstName": p.FirstName, "middleName": p.MiddleName, "lastName": p.LastName, "birthDate": p.born("02-January-2006", "")}
	}},
	{"/api/v1/general/account", "account_number", "NG", "ACCOUNT", func(p person) entity { return entity{"account_name": strings.ToUpper(p.fullName())} }},
	{"/api/v1/ke/kyc/id", "id", "KE", "NIN", dojahPlain},
	{"/api/v1/gh/kyc/passport", "id", "GH", "PASSPORT", dojahPlain},
	{"/api/v1/gh/kyc/dl", "id", "GH", "DRIVERS_LICENSE", func(p person) entity {
		return entity{"full_name": p.fullName(), "date_of_birth": p.born(time.DateOnly, "")}
	}},
	{"/api/v1/za/kyc/id", "id_number", "ZA", "NIN", func(p person) entity {
		return entity{"full_name": p.FirstName + " " + p.MiddleName, "last_name": p.LastName, "date_of_birth": p.born(time.DateOnly, ""), "id_blocked": "NO"}
	}},
	// The sandbox's own, for the look-ups that Dojah lacks.
	{"/sandbox/{country}/{type}", "id", "", "", dojahPlain},
}

// Dojah adds the look-ups and the biometrics under /<slot>.
func Dojah(router *rest.Router, board *switchboard.Board, slot string, people *People) {
	switches := board.Slot(slot, authorityDown, badCredentials, emptyWallet, throttled, garbled, rejecting, ignorant, newer)
	handle := func(method, path string, handler rest.Handler) {
		router.HandlePublic(method+" /"+slot+path, guarded(switches, `{"error":"Service Unavailable"}`, dojahEdge(handler)), rest.Limits{BodyBytes: 16 << 20})
	}
	for _, route := range dojahRoutes {
		handle(http.MethodGet, route.path, func(w http.ResponseWriter, r *http.Request) error { return route.lookUp(w, r, people) })
	}
	handle(http.MethodPost, "/api/v1/ml/liveness", dojahLiveness)
	handle(http.MethodPost, "/api/v1/kyc/photoid/verify", dojahPhotoID)
}

func dojahRefuse(w http.ResponseWriter, status int) error {
	return rest.JSON(w, status, entity{"error": http.StatusText(status)})
}

func dojahAnswer[Entity any](w http.ResponseWriter, found Entity) error {
	return rest.JSON(w, http.StatusOK, map[string]Entity{"entity": found})
}

func dojahEdge(next rest.Handler) rest.Handler {
	statuses := map[switchboard.Mode]int{
		authorityDown: http.StatusFailedDependency, badCredentials: http.StatusUnauthorized, emptyWallet: http.StatusPaymentRequired,
		throttled: http.StatusTooManyRequests, rejecting: http.StatusBadRequest,
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		switch mode := switchboard.ModeOf(r.Context()); {
		case r.Header.Get("AppId") != Account || r.Header.Get("Authorization") != Key:
			return dojahRefuse(w, http.StatusUnauthorized)
		case mode == garbled:
			return garble(w)
		case statuses[mode] != 0:
			return dojahRefuse(w, statuses[mode])
		}
		return next(w, r)
	}
}

func (route dojahRoute) lookUp(w http.ResponseWriter, r *http.Request, people *People) error {
	query, mode := r.URL.Query(), switchboard.ModeOf(r.Context())
	needsSurname := route.parameter == "passport_number"
	if query.Get(route.parameter) == "" || needsSurname && query.Get("surname") == "" || route.kind == "ACCOUNT" && query.Get("bank_code") == "" {
		return dojahRefuse(w, http.StatusBadRequest)
	}
	p, found := people.find(mode, cmp.Or(route.country, r.PathValue("country")), cmp.Or(route.kind, r.PathValue("type")), query.Get(route.parameter))
	switch {
	case !found || needsSurname && !strings.EqualFold(query.Get("surname"), p.LastName):
		return dojahRefuse(w, http.StatusNotFound)
	case mode == newer && (route.kind == "BVN" || route.kind == "PHONE" || route.parameter == "nin"):
		return dojahAnswer(w, dojahPlain(p))
	case route.parameter == "license_number":
		return dojahAnswer(w, map[string]entity{"personal_details": route.spell(p)})
	}
	return dojahAnswer(w, route.spell(p))
}

type dojahImages struct {
	Image   []byte `json:"image"`
	Selfie  []byte `json:"selfie_image"`
	PhotoID []byte `json:"photoid_image"`
}

func dojahLiveness(w http.ResponseWriter, r *http.Request) error {
	images, err := rest.Decode[dojahImages](r)
	if err != nil || len(images.Image) == 0 {
		return dojahRefuse(w, http.StatusBadRequest)
	}
	var reply struct {
		Liveness struct {
			Check       bool    `json:"liveness_check"`
			Probability float64 `json:"liveness_probability"`
		} `json:"liveness"`
		Face struct {
			Detected  bool `json:"face_detected"`
			Multiface bool `json:"multiface_detected"`
		} `json:"face"`
	}
	judged := judge(images.Image, nil)
	reply.Liveness.Check, reply.Liveness.Probability, reply.Face.Detected = judged.passed, judged.percent, !judged.noFace
	return dojahAnswer(w, reply)
}

func dojahPhotoID(w http.ResponseWriter, r *http.Request) error {
	images, err := rest.Decode[dojahImages](r)
	judged := judge(images.Selfie, images.PhotoID)
	if err != nil || len(images.Selfie) == 0 || len(images.PhotoID) == 0 || judged.noFace {
		return dojahRefuse(w, http.StatusBadRequest)
	}
	type selfie struct {
		Confidence float64 `json:"confidence_value"`
		Match      bool    `json:"match"`
	}
	return dojahAnswer(w, map[string]selfie{"selfie": {judged.percent, judged.passed}})
}
