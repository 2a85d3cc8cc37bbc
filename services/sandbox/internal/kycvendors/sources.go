package kycvendors

import (
	"encoding/json"
	"log/slog"
	"net/http"

	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// RegisterSource adds RapidID's API, Trulioo's and the bridge under base. Their
// HTTP errors are the sandbox's own: neither vendor publishes its.
func RegisterSource(router *rest.Router, base string, slot *switchboard.Slot, log *slog.Logger) {
	guard := func(pattern, header, credential string, handler http.Handler) {
		router.HandlePublic("POST "+base+pattern, slot.Guard(`{"code":"unavailable"}`, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch mode := switchboard.ModeOf(r.Context()); {
			case mode == Unauthorised || r.Header.Get(header) != credential:
				w.WriteHeader(http.StatusUnauthorized)
			case mode == Throttled:
				w.WriteHeader(http.StatusTooManyRequests)
			default:
				handler.ServeHTTP(w, r)
			}
		})))
	}
	guard("/dvs/v1/driverLicence", "token", Token, answer(rapidIDLicence))
	guard("/infolog/dia/passportValidation", "token", Token, answer(rapidIDPassport))
	guard("/v3/verifications/verify", "Authorization", "Bearer "+Token, answer(truliooVerify))
	router.HandlePublic("POST "+base+"/connect/token", truliooToken)
	path, handler := bridgev1connect.NewEidvBridgeServiceHandler(bridge{}, rest.RPCOptions(log, rest.DefaultBodyBytes))
	guard(path, "Authorization", "Bearer "+Token, http.StripPrefix(base, handler))
}

// answer serves a function that gives an HTTP status with its reply.
func answer[Body, Reply any](respond func(Body, switchboard.Mode) (Reply, int)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var body Body
		if json.NewDecoder(r.Body).Decode(&body) != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		reply, status := respond(body, switchboard.ModeOf(r.Context()))
		_ = rest.JSON(w, status, reply)
	}
}
