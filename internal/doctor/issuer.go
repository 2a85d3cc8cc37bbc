package doctor

import (
	"context"
	"net/http"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/auth"
)

func (e *exam) checkIssuer(ctx context.Context, n *notes) {
	cfg, client := e.Settings.Auth, e.Settings.Certs().OutsideClient()
	defer client.CloseIdleConnections()
	keys := auth.NewIssuerKeys(cfg, client)
	err := cfg.CheckVerifier()
	if err == nil {
		_, err = keys.Key(ctx, "")
	}
	if err != nil {
		n.fail("cannot get the issuer's keys: "+err.Error(), "Check auth.jwks_url or auth.issuer, and that the issuer is up. A service that starts now will not become ready.")
		return
	}
	if cfg.ClientSecret == "" {
		n.ok("the issuer publishes its keys")
		return
	}
	token, err := ownToken(ctx, cfg, client)
	if err != nil {
		n.fail("cannot get a service's token: "+err.Error(), "Check auth.token_url and auth.client_secret. For the gateway, that is a valid API key with the role platform.service.")
		return
	}
	switch caller, err := auth.NewVerifier(cfg, keys, clockwork.NewRealClock()).Verify(ctx, token); {
	case err != nil:
		n.fail("the services would refuse the issuer's token: "+err.Error(), "Make auth.issuer and auth.audience those of the token, and check the clocks.")
	case !caller.HasRole(auth.RoleService):
		n.fail("a service's token lacks the role "+string(auth.RoleService), "Give the client that role, and check auth.claims.roles.")
	default:
		n.ok("the issuer publishes its keys, and gives a service a token that they verify")
	}
}

// ownToken gets a token as a service does, by signing a request that goes nowhere.
func ownToken(ctx context.Context, cfg auth.Config, issuer *http.Client) (string, error) {
	var signed lastRequest
	transport, err := auth.TransportVia(cfg, issuer, &signed)
	if err != nil {
		return "", err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "/", nil)
	if err != nil {
		return "", err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return "", err
	}
	return auth.Bearer(signed.authorization), response.Body.Close()
}

type lastRequest struct{ authorization string }

func (l *lastRequest) RoundTrip(r *http.Request) (*http.Response, error) {
	l.authorization = r.Header.Get("Authorization")
	return &http.Response{StatusCode: http.StatusNoContent, Body: http.NoBody}, nil
}
