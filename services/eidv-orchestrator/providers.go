package eidvorchestrator

import (
	"context"
	"net/http"

	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/inquiry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

// binder puts adapters in their slots.
type binder struct {
	client     *http.Client
	newBreaker func() *resilience.Breaker
	panel      *inquiry.Panel
}

func newPanel(rt *service.Runtime, cfg Config, metrics *observe.Metrics) *inquiry.Panel {
	b := binder{
		client:     vendors.NewClient(),
		newBreaker: func() *resilience.Breaker { return resilience.NewBreaker(cfg.Breaker, rt.Clock) },
		panel: &inquiry.Panel{
			Issuers: map[kyc.Route]*inquiry.Provider[kyc.IssuerVerdict]{}, Bureaus: map[kyc.Slot]*inquiry.Provider[kyc.BureauMatch]{},
			FallbackAfter: cfg.Onfido.FallbackAfter, FairTime: cfg.Budget / 3, Retry: cfg.Retry, Metrics: metrics, Log: rt.Log, Tracer: rt.Tracer,
		},
	}
	rt.Certs.SecureOutside(b.client.Transport.(*http.Transport))
	rt.OnClose(b.client.CloseIdleConnections)
	b.panel.Primary, b.panel.Fallback = b.onfido(kyc.OnfidoPrimary, cfg.Onfido.Primary), b.onfido(kyc.OnfidoFallback, cfg.Onfido.Fallback)
	for _, slot := range kyc.IssuerSlots {
		source := cfg.Sources[string(slot)]
		if source.RapidID.URL != "" {
			b.bindIssuer(slot, "rapidid", vendors.NewRapidID(b.client, source.RapidID))
		}
		if source.Trulioo.URL != "" {
			b.bindIssuer(slot, "trulioo", vendors.NewTrulioo(b.client, source.Trulioo))
		}
		if source.Bridge.URL != "" {
			b.bindIssuer(slot, "bridge", vendors.NewBridge(b.client, source.Bridge))
		}
	}
	for _, slot := range kyc.BureauSlots {
		switch source := cfg.Sources[string(slot)]; {
		case source.Trulioo.URL != "":
			b.panel.Bureaus[slot] = provider(b, slot, "trulioo", vendors.NewTrulioo(b.client, source.Trulioo).Match, &kyc.BureauMatch{})
		case source.Bridge.URL != "":
			b.panel.Bureaus[slot] = provider(b, slot, "bridge", vendors.NewBridge(b.client, source.Bridge).Match, &kyc.BureauMatch{})
		}
	}
	return b.panel
}

func (b binder) onfido(slot kyc.Slot, endpoint Endpoint) *inquiry.Account {
	if endpoint.URL == "" {
		return nil
	}
	return &inquiry.Account{Slot: slot, Breaker: b.newBreaker(), Onfido: vendors.NewOnfido(b.client, endpoint)}
}

// bindIssuer gives an adapter those of the slot's routes that it covers and no
// earlier one has taken.
func (b binder) bindIssuer(slot kyc.Slot, adapter string, issuer vendors.Issuer) {
	bound := provider(b, slot, adapter, issuer.Confirm, new(kyc.CannotSay))
	for _, route := range kyc.Routes() {
		if route.Issuer() == slot && issuer.Covers(route) && !b.panel.Covers(route) {
			b.panel.Issuers[route] = bound
		}
	}
}

func provider[Finding any](b binder, slot kyc.Slot, adapter string, call func(context.Context, vendors.Question) (vendors.Answer[Finding], error), ifRefused *Finding) *inquiry.Provider[Finding] {
	return &inquiry.Provider[Finding]{Slot: slot, Adapter: adapter, Breaker: b.newBreaker(), Call: call, IfRefused: ifRefused}
}
