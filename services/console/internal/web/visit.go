package web

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
)

// visit is one request for a page.
type visit struct {
	site *Site
	w    http.ResponseWriter
	r    *http.Request
	// api calls as the person who is signed in, or else as a stranger.
	api apiclient.Client

	// token is the browser's cookie. Before sign-in it has no session behind it, and
	// only ties the sign-in form to this browser.
	token   string
	session session.Session
	// me is nil for a stranger.
	me *auth.Principal

	// posted is the form that was sent, and refusal why it did not take effect.
	posted   url.Values
	refusal  *apierror.Error
	answered bool
}

var errStranger = apierror.Unauthorized("sign in to go on")

func (s *Site) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{site: s, w: w, r: r, api: platform.OnBehalfOf(r, s.GatewayURL, s.Transport)}
	v.token = v.cookie(sessionCookie)
	return v
}

func (v *visit) ctx() context.Context { return v.r.Context() }

// identify asks the API every time, so that a revoked key or a lost role holds at once.
func (v *visit) identify() (err error) {
	if v.token == "" {
		return errStranger
	}
	v.session, err = v.site.Sessions.Get(v.ctx(), session.Cookie, v.token)
	if err == nil && v.needsRenewal(&v.session) {
		err = v.renew()
	}
	if errors.Is(err, session.ErrEnded) {
		return errStranger
	} else if err != nil {
		return err
	}
	api := v.as(v.session.Account().Credential)
	if v.me, err = platform.WhoAmI(v.ctx(), api); err == nil {
		v.api = api
	}
	return err
}

func (v *visit) needsRenewal(s *session.Session) bool {
	due := s.Account().RenewAt
	return v.site.SSO != nil && !due.IsZero() && !v.site.Clock.Now().Before(due)
}

const renewalRetry = 30 * time.Second

// renew takes turns with other requests, since a provider may honour a refresh token
// only once. For the same reason it goes on if the browser gives up.
func (v *visit) renew() (err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(v.ctx()), rest.DefaultTimeout)
	defer cancel()
	v.session, err = v.site.Sessions.Update(ctx, v.token, func(s *session.Session) (err error) {
		if !v.needsRenewal(s) {
			return nil
		}
		*s.Account(), err = v.site.SSO.Renew(ctx, *s.Account())
		// The old token has some life left, and a provider that hangs must not have every
		// request hold a connection while it waits.
		if err != nil && apierror.From(err).Retryable {
			s.Account().RenewAt = v.site.Clock.Now().Add(renewalRetry)
			return nil
		}
		return err
	})
	return err
}

func (v *visit) as(credential string) apiclient.Client {
	api := v.api
	api.Key = credential
	return api
}

func (v *visit) may(rule auth.Rule) bool { return v.me != nil && rule(v.me) == nil }

// id returns the path's {id}, in a form that is safe to put in another path.
func (v *visit) id() string { return rest.PathID(v.r, "id").String() }

// item returns the id of the thing on the page that a form is about, likewise.
func (v *visit) item() string {
	id, _ := uuid.Parse(v.posted.Get("item"))
	return id.String()
}

// query returns the named query parameters that are filled in.
func (v *visit) query(names ...string) url.Values {
	given, kept := v.r.URL.Query(), url.Values{}
	for _, name := range names {
		if value := given.Get(name); value != "" {
			kept.Set(name, value)
		}
	}
	return kept
}

func (v *visit) redirect(location string) error {
	v.answered = true
	http.Redirect(v.w, v.r, location, http.StatusSeeOther) //nolint:gosec // A location is ours, the provider's, or checked by visit.next.
	return nil
}

func get[Reply any](v *visit, path string) (Reply, error) {
	return apiclient.Get[Reply](v.ctx(), v.api, path)
}

func post[Reply, Body any](v *visit, path string, body Body) (Reply, error) {
	return apiclient.Post[Reply](v.ctx(), v.api, path, body)
}

// send is for a call whose reply is not needed.
func send[Body any](v *visit, method, path string, body Body) error {
	_, err := apiclient.Send[apiclient.None](v.ctx(), v.api, method, path, body)
	return err
}
