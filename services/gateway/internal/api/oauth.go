package api

import (
	"net/http"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
)

type tokenGrant struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
}

// grantToken is the OAuth 2 client-credentials grant (RFC 6749, section 4.4),
// with an API key as the client secret.
func (a *API) grantToken(w http.ResponseWriter, r *http.Request) error {
	if grant := r.PostFormValue("grant_type"); grant != "" && grant != "client_credentials" {
		return apierror.InvalidField("grant_type", "must be client_credentials")
	}
	secret := rest.Credential(r)
	if _, password, ok := r.BasicAuth(); ok {
		secret = password
	} else if secret == "" {
		secret = r.PostFormValue("client_secret")
	}
	// If a token could buy the next, it would outlive its key's revocation.
	if !accounts.IsAPIKey(secret) {
		return apierror.Unauthorized("the client secret must be an API key")
	}
	holder, err := a.Tokens.Authenticate(r.Context(), secret)
	if err != nil {
		return err
	}
	return a.limited(Route{}, rest.Endpoint(http.StatusOK, func(*http.Request) (tokenGrant, error) {
		token, err := a.Tokens.For(holder)
		return tokenGrant{AccessToken: token.JWT, TokenType: "Bearer", ExpiresIn: int(token.ExpiresAt.Sub(a.Clock.Now()).Seconds())}, err
	}))(w, r.WithContext(auth.NewContext(r.Context(), holder)))
}
