package web

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const (
	sessionCookie = "bonafide_session"
	attemptCookie = "bonafide_sso"
	noticeCookie  = "bonafide_notice"

	// untilClosed keeps a cookie until the browser closes, and expired removes it.
	untilClosed time.Duration = 0
	expired                   = -time.Second
)

var cookieText = base64.RawURLEncoding

// cookieName adds the prefix that stops a sibling domain from setting the cookie.
func (s *Site) cookieName(name string) string {
	if s.secure {
		return "__Host-" + name
	}
	return name
}

func (v *visit) cookie(name string) string {
	if cookie, err := v.r.Cookie(v.site.cookieName(name)); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie chooses Lax, since Strict would lose the session on a link from
// elsewhere, and on the way back from the identity provider.
func (v *visit) setCookie(name, value string, lifetime time.Duration) {
	http.SetCookie(v.w, &http.Cookie{ //nolint:gosec // Secure follows public_url, which is plain HTTP under `up`.
		Name: v.site.cookieName(name), Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, Secure: v.site.secure, SameSite: http.SameSiteLaxMode,
	})
}

// ensureToken gives a stranger the cookie that a form needs.
func (v *visit) ensureToken() {
	if v.token == "" {
		v.token = rand.Text()
		v.setCookie(sessionCookie, v.token, untilClosed)
	}
}

// csrfToken is what every form carries. Only a reader of our pages or of the cookie can know it.
func (v *visit) csrfToken() string {
	hash := sha256.Sum256([]byte("csrf " + v.token))
	return cookieText.EncodeToString(hash[:])
}

var errForged = apierror.New(http.StatusForbidden, "FORM_EXPIRED",
	"this form came from another site, or from before you last signed in; nothing was changed, so open the page again")

func (v *visit) checkCSRF() error {
	if v.token == "" || v.site.sameOrigin.Check(v.r) != nil || subtle.ConstantTimeCompare([]byte(v.posted.Get("csrf")), []byte(v.csrfToken())) != 1 {
		return errForged
	}
	return nil
}

// notice tells someone, on the next page, what came of a form.
type notice struct {
	Text    string `json:"text"`
	Warning bool   `json:"warning"`
}

func (v *visit) leaveNotice(n notice) {
	if encoded, err := json.Marshal(n); err == nil && n.Text != "" {
		v.setCookie(noticeCookie, cookieText.EncodeToString(encoded), time.Minute)
	}
}

func (v *visit) takeNotice() (n notice) {
	// A live page refreshing itself in another tab must not take it.
	if kept := v.cookie(noticeCookie); kept != "" && v.r.Header.Get("X-Live") == "" {
		v.setCookie(noticeCookie, "", expired)
		encoded, _ := cookieText.DecodeString(kept)
		_ = json.Unmarshal(encoded, &n)
	}
	return n
}
