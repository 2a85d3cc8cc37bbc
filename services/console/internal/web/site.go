// Package web is the console's pages. Each is rendered on the server from what the
// public API says, and its forms post back to its own address.
package web

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
	"github.com/bonafide-trust/bonafide/services/console/internal/sso"
)

// The paths that others link to.
const (
	WelcomePath  = "/console/welcome"
	CallbackPath = "/console/sign-in/callback"
)

// contentPolicy allows nothing inline, and nothing from elsewhere.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Site serves the pages.
type Site struct {
	// PublicURL is where browsers find the console, and GatewayURL where it finds the API.
	PublicURL       string
	GatewayURL      string
	Transport       http.RoundTripper
	Sessions        *session.Store
	SessionLifetime time.Duration
	// SSO is nil where no provider is configured.
	SSO   *sso.Provider
	Clock clockwork.Clock
	Log   *slog.Logger

	secure     bool
	sameOrigin http.CrossOriginProtection
	templates  templates
}

// page is one address.
type page struct {
	path string
	// rule says who the page is for, or is nil for everyone. It spares people a page
	// that cannot work; the API decides what they may do.
	rule auth.Rule
	show func(*visit) error
	// actions are the page's forms, by their field "do".
	actions map[string]action
	// uploadTo is the API route that takes the files in the page's forms.
	uploadTo string
	limits   rest.Limits
}

// Register adds the routes.
func (s *Site) Register(router *rest.Router) error {
	public, err := url.Parse(s.PublicURL)
	if err != nil {
		return err
	}
	s.secure = public.Scheme == "https"
	if err := s.sameOrigin.AddTrustedOrigin(public.Scheme + "://" + public.Host); err != nil {
		return err
	}
	if s.templates, err = parseTemplates(s.Clock); err != nil {
		return fmt.Errorf("templates: %w", err)
	}

	router.HandlePublic("GET "+staticPath+"{file}", serveStatic)
	for _, p := range pages() {
		handler := func(w http.ResponseWriter, r *http.Request) error { return s.serve(w, r, p) }
		reading := rest.Limits{Timeout: cmp.Or(p.limits.Timeout, pageTimeout)}
		router.HandlePublic("GET "+p.path, handler, reading)
		if p.actions != nil {
			router.HandlePublic("POST "+p.path, handler, cmp.Or(p.limits, reading))
		}
	}
	return nil
}

// pageTimeout outlasts the API's usual deadline, whose refusal says more.
const pageTimeout = rest.DefaultTimeout + 10*time.Second

func pages() []page {
	return []page{
		{path: "/{$}", show: showLookup},
		{path: "/console/{$}", rule: auth.Anyone, show: goHome},
		{path: "/console/", show: func(*visit) error { return apierror.NotFound("page") }},

		signInPage(), welcomePage(),
		{path: "/console/sign-in/sso", show: beginSSO},
		{path: CallbackPath, show: finishSSO},
		accountPage(), signOutPage(),

		{path: "/console/senders", rule: forTenants, show: showSenders},
		registerPage(), senderPage(),
		{path: "/console/delegations", rule: forTenants, show: showDelegations},
		webhooksPage(), webhookPage(),

		{path: "/console/queue", rule: forReviewers, show: showQueue},
		{path: "/console/registry", rule: forReviewers, show: showRegistry},
		recordPage(), notariesPage(),
		exportsPage(), exportDownload("file", ""), exportDownload("signature", ".sig"),

		{path: "/console/providers", rule: forProviders, show: showProviders},
		deadLettersPage(), deadLetterPage(),
		{path: "/console/checks", rule: forCompliance, show: showChecks},
	}
}

func (s *Site) serve(w http.ResponseWriter, r *http.Request, p page) error {
	header := w.Header()
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")

	v := s.newVisit(w, r)
	err := v.identify()
	switch {
	case p.rule == nil:
		// A public page does without whatever is wrong with the session.
		err = nil
	case err == nil:
		err = p.rule(v.me)
	}
	if err == nil && r.Method == http.MethodPost {
		err = v.act(p)
	} else if err == nil {
		err = p.show(v)
	}
	if err == nil || v.answered {
		return err
	}
	return v.showFailure(p, err)
}
