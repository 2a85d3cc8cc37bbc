package registers

import (
	"net/http"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// Dojah adds the look-ups and the biometrics under /<slot>.
func Dojah(router *rest.Router, board *switchboard.Board, slot string, people *People) {
	switches := board.Slot(slot, authorityDown, badCredentials, emptyWallet, throttled, garbled, rejecting, ignorant, badRequest, older, newer)
	handle := func(method, path string, handler rest.Handler) {
		router.HandlePublic(method+" /"+slot+path, guarded(switches, `{"error":"Service Unavailable"}`, dojahEdge(handler)), rest.Limits{BodyBytes: 16 << 20})
	}
	for _, route := range dojahRoutes {
		handle(http.MethodGet, route.path, func(w http.ResponseWriter, r *http.Request) error { return route.lookUp(w, r, people) })
	}
	handle(http.MethodPost, "/api/v1/ml/liveness", dojahLiveness)
	handle(http.MethodPost, "/api/v1/kyc/photoid/verify", dojahPhotoID)
}

// dojahError is a refusal. Some routes explain it under error, and others under message.
type dojahError struct {
	status  int
	Error   string `json:"error,omitempty"`
	Message string `json:"message,omitempty"`
}

func (e dojahError) write(w http.ResponseWriter) error { return rest.JSON(w, e.status, e) }

func dojahMissing(parameter string) dojahError {
	return dojahError{status: http.StatusBadRequest, Error: parameter + " is required"}
}

var dojahNoFace = dojahError{status: http.StatusBadRequest, Error: "Could not detect one face in the image"}

// dojahRefusals has the vendor's published statuses. The words are the sandbox's own.
var dojahRefusals = map[switchboard.Mode]dojahError{
	authorityDown:  {status: http.StatusFailedDependency, Error: "The service is not available"},
	badCredentials: {status: http.StatusUnauthorized, Error: "The secret key was not accepted"},
	emptyWallet:    {status: http.StatusPaymentRequired, Error: "The wallet balance is too low"},
	throttled:      {status: http.StatusTooManyRequests, Message: "Too Many Requests"},
	rejecting:      {status: http.StatusBadRequest, Error: "Invalid ID number"},
	badRequest:     dojahMissing("consent"),
}

func dojahAnswer[Entity any](w http.ResponseWriter, found Entity) error {
	return rest.JSON(w, http.StatusOK, map[string]Entity{"entity": found})
}

func dojahEdge(next rest.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		mode := switchboard.ModeOf(r.Context())
		refusal, refuses := dojahRefusals[mode]
		switch {
		case r.Header.Get("AppId") != Account || r.Header.Get("Authorization") != Key:
			return dojahRefusals[badCredentials].write(w)
		case mode == garbled:
			return garble(w)
		case mode == rejecting && r.Method == http.MethodPost:
			return dojahNoFace.write(w)
		case refuses:
			return refusal.write(w)
		}
		return next(w, r)
	}
}

func (route dojahRoute) lookUp(w http.ResponseWriter, r *http.Request, people *People) error {
	query, mode := r.URL.Query(), switchboard.ModeOf(r.Context())
	for _, parameter := range route.parameters {
		if query.Get(parameter) == "" {
			return dojahMissing(parameter).write(w)
		}
	}
	p, found := people.find(mode, route.country, route.kind, query.Get(route.parameters[0]))
	switch {
	case !found || query.Has("surname") && !strings.EqualFold(query.Get("surname"), p.LastName):
		return route.notFound.write(w)
	case mode == older && route.older != nil:
		return dojahAnswer(w, route.older(p))
	case route.parameters[0] == "license_number":
		return dojahAnswer(w, map[string]entity{"personal_details": route.current(p)})
	}
	return dojahAnswer(w, route.current(p))
}

type dojahImages struct {
	Image   []byte `json:"image"`
	Selfie  []byte `json:"selfie_image"`
	PhotoID []byte `json:"photoid_image"`
}

func dojahLiveness(w http.ResponseWriter, r *http.Request) error {
	images, err := rest.Decode[dojahImages](r)
	if err != nil || len(images.Image) == 0 {
		return dojahMissing("image").write(w)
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
	reply.Liveness.Check, reply.Liveness.Probability = judged.passed, judged.percent
	reply.Face.Detected, reply.Face.Multiface = !judged.noFace, judged.severalFaces
	return dojahAnswer(w, reply)
}

func dojahPhotoID(w http.ResponseWriter, r *http.Request) error {
	images, err := rest.Decode[dojahImages](r)
	if err != nil || len(images.Selfie) == 0 || len(images.PhotoID) == 0 {
		return dojahMissing("each of selfie_image and photoid_image").write(w)
	}
	judged := judge(images.Selfie, images.PhotoID)
	if judged.isUnusable() {
		return dojahNoFace.write(w)
	}
	type selfie struct {
		Confidence float64 `json:"confidence_value"`
		Match      bool    `json:"match"`
	}
	return dojahAnswer(w, map[string]selfie{"selfie": {judged.percent, judged.passed}})
}
