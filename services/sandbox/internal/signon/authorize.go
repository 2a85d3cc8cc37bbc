package signon

import (
	"crypto/rand"
	_ "embed" // For the page.
	"html/template"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/bonafide-trust/bonafide/internal/loopback"
	"github.com/bonafide-trust/bonafide/pkg/input"
)

const (
	challengeMethod = "S256"
	codeLifetime    = time.Minute
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

// grant is what an authorization code stands for.
type grant struct {
	redirectURI, challenge, nonce string

	user    user
	expires time.Time
}

// readRequest checks an authorization request. Its faults are shown rather than
// sent back to the client, whose developer is the one looking.
func readRequest(query url.Values) (back *url.URL, _ error) {
	var form input.Form
	back, err := url.Parse(query.Get("redirect_uri"))
	switch {
	case query.Get("client_id") != ClientID:
		form.Fail("client_id", "must be %s", ClientID)
	case err != nil || !loopback.IsURL(back.String()):
		form.Fail("redirect_uri", "must be an HTTP URL on loopback")
	case query.Get("response_type") != "code":
		form.Fail("response_type", "must be code")
	case query.Get("code_challenge") == "" || query.Get("code_challenge_method") != challengeMethod:
		form.Fail("code_challenge", "is required, with the code_challenge_method %s", challengeMethod)
	}
	return back, form.Err()
}

func (p *provider) offerUsers(w http.ResponseWriter, r *http.Request) error {
	if _, err := readRequest(r.URL.Query()); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	return page.Execute(w, p.users)
}

// authorize takes the page's form, which is posted to the page's own address.
func (p *provider) authorize(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	back, err := readRequest(query)
	if err != nil {
		return err
	}
	chosen, err := p.userNamed(r.PostFormValue("user"))
	if err != nil {
		return err
	}
	code, now := rand.Text(), p.cfg.Clock.Now()
	p.mu.Lock()
	maps.DeleteFunc(p.grants, func(_ string, g grant) bool { return !now.Before(g.expires) })
	p.grants[code] = grant{
		redirectURI: query.Get("redirect_uri"), challenge: query.Get("code_challenge"), nonce: query.Get("nonce"),
		user: chosen, expires: now.Add(codeLifetime),
	}
	p.mu.Unlock()

	answer := back.Query()
	answer.Set("code", code)
	if query.Has("state") {
		answer.Set("state", query.Get("state"))
	}
	back.RawQuery = answer.Encode()
	http.Redirect(w, r, back.String(), http.StatusSeeOther) //nolint:gosec // readRequest admits only loopback.
	return nil
}
