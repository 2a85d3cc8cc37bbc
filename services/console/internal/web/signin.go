package web

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
	"github.com/bonafide-trust/bonafide/services/console/internal/sso"
)

const (
	homePath   = "/console/"
	signInPath = "/console/sign-in"
)

func signInPage() page {
	return page{path: signInPath, show: showSignIn, actions: map[string]action{"key": signInWithKey}}
}

func showSignIn(v *visit) error {
	v.ensureToken()
	return render(v, "sign-in", "Sign in", struct {
		SSO  bool
		Next string
	}{v.site.SSO != nil, v.next()})
}

func signInWithKey(v *visit) (outcome, error) {
	key := strings.TrimSpace(v.posted.Get("key"))
	// A secret is the one thing that a failed form does not give back.
	v.posted.Del("key")
	if key == "" || strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return outcome{}, refuse("key", "an API key is one word that starts with bfk_")
	}
	if err := v.signIn(session.Session{Accounts: []session.Account{{Credential: key}}}); err != nil {
		return outcome{}, platform.Failure(err).WithDetail("field", "key")
	}
	return outcome{next: v.next()}, nil
}

// signIn starts a session under a new token, so that a cookie planted earlier is worth nothing.
func (v *visit) signIn(s session.Session) error {
	if _, err := platform.WhoAmI(v.ctx(), v.as(s.Account().Credential)); err != nil {
		return err
	}
	if s.ExpiresAt.IsZero() {
		s.ExpiresAt = v.site.Clock.Now().Add(v.site.SessionLifetime)
	}
	if err := v.site.Sessions.End(v.ctx(), v.token); err != nil {
		return err
	}
	token, err := v.site.Sessions.Create(v.ctx(), session.Cookie, s)
	if err == nil {
		v.setCookie(sessionCookie, token, untilClosed)
	}
	return err
}

// next returns where to go after signing in, which is never outside the console.
func (v *visit) next() string {
	next, err := url.Parse(v.r.URL.Query().Get("next"))
	if err != nil || next.Scheme != "" || next.Host != "" || !strings.HasPrefix(next.Path, homePath) || strings.Contains(next.Path, "..") {
		return homePath
	}
	return next.RequestURI()
}

func signOutPage() page {
	return page{path: "/console/sign-out", show: func(v *visit) error {
		if v.refusal != nil {
			return v.refusal
		}
		return v.redirect("/console/account")
	}, actions: map[string]action{"sign-out": func(v *visit) (outcome, error) {
		if err := v.site.Sessions.End(v.ctx(), v.token); err != nil {
			return outcome{}, err
		}
		v.setCookie(sessionCookie, "", expired)
		return done("You have signed out.").then(signInPath), nil
	}}}
}

// pendingSSO is kept in the browser, sealed, so that a stranger cannot fill the database.
type pendingSSO struct {
	sso.Attempt
	Next string `json:"next"`
}

const pendingPurpose = "sign-in attempt"

func beginSSO(v *visit) error {
	if v.site.SSO == nil {
		return apierror.NotFound("identity provider")
	}
	attempt, providerPage, err := v.site.SSO.Begin(v.ctx())
	if err != nil {
		return err
	}
	key, err := v.site.Sessions.Key(v.ctx())
	if err != nil {
		return err
	}
	sealed, err := envelope.SealJSON(key, pendingPurpose, pendingSSO{attempt, v.next()})
	if err != nil {
		return err
	}
	v.setCookie(attemptCookie, cookieText.EncodeToString(sealed), sso.AttemptLifetime)
	return v.redirect(providerPage)
}

func finishSSO(v *visit) error {
	sealed, _ := cookieText.DecodeString(v.cookie(attemptCookie))
	v.setCookie(attemptCookie, "", expired)
	key, err := v.site.Sessions.Key(v.ctx())
	if err != nil {
		return err
	}
	pending, err := envelope.OpenJSON[pendingSSO](key, pendingPurpose, sealed)
	if err != nil || v.site.SSO == nil {
		return sso.ErrForeignAnswer
	}
	answer := v.r.URL.Query()
	account, err := v.site.SSO.Finish(v.ctx(), pending.Attempt, answer.Get("state"), answer.Get("code"))
	if err == nil {
		err = v.signIn(session.Session{Accounts: []session.Account{account}})
	}
	if err != nil {
		return err
	}
	return v.redirect(pending.Next)
}

// choice is one of the accounts that someone may be, without its credential.
type choice struct {
	Label, About string
	Current      bool
}

func choicesOf(s session.Session, markCurrent bool) (choices []choice) {
	for i, account := range s.Accounts {
		choices = append(choices, choice{account.Label, account.About, markCurrent && i == s.Current})
	}
	return choices
}

func (v *visit) choose(s session.Session) (outcome, error) {
	var err error
	if s.Current, err = strconv.Atoi(v.posted.Get("account")); err != nil || s.Current < 0 || s.Current >= len(s.Accounts) {
		return outcome{}, apierror.BadRequest("choose one of the roles")
	}
	return outcome{next: homePath}, v.signIn(s)
}

// welcomePage is where a sign-in link leads. Opening it signs nobody in, so that a
// link cannot make someone act as an account that they did not choose.
func welcomePage() page {
	offered := func(v *visit) (session.Session, error) {
		offer, err := v.site.Sessions.Get(v.ctx(), session.Link, v.r.URL.Query().Get("ticket"))
		if errors.Is(err, session.ErrEnded) {
			err = apierror.New(http.StatusUnauthorized, "LINK_EXPIRED", "this sign-in link has expired; sign in another way, or restart bonafide up for a new one")
		}
		return offer, err
	}
	return page{path: WelcomePath, show: func(v *visit) error {
		offer, err := offered(v)
		if err != nil {
			return err
		}
		v.ensureToken()
		return render(v, "welcome", "Welcome", struct{ Choices []choice }{choicesOf(offer, false)})
	}, actions: map[string]action{"choose": func(v *visit) (outcome, error) {
		offer, err := offered(v)
		if err != nil {
			return outcome{}, err
		}
		return v.choose(session.Session{Accounts: offer.Accounts})
	}}}
}
