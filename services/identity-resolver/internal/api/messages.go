package api

import (
	"encoding/base64"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	identityv1 "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/health"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// enumOf returns the value of an enum that has a name after its prefix.
func enumOf[Enum interface {
	~int32
	protoreflect.Enum
}, Name ~string](name Name) (unspecified Enum) {
	values := unspecified.Descriptor().Values()
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	if value := values.ByName(protoreflect.Name(prefix + strings.ToUpper(string(name)))); value != nil {
		return Enum(value.Number())
	}
	return unspecified
}

func consentOf(m *identityv1.Consent) *app.Consent {
	if m == nil {
		return nil
	}
	consent := &app.Consent{Reference: m.GetReference()}
	if m.GetObtainedAt().IsValid() {
		consent.ObtainedAt = m.GetObtainedAt().AsTime()
	}
	return consent
}

func claimOf(m *identityv1.Claim) *match.Person {
	return &match.Person{
		FirstName: m.GetFirstName(), MiddleName: m.GetMiddleName(), LastName: m.GetLastName(), FullName: m.GetFullName(), DateOfBirth: m.GetDateOfBirth(),
	}
}

func imageOf(m *identityv1.Image) *app.Image {
	return &app.Image{Base64: base64.StdEncoding.EncodeToString(m.GetContent()), URL: m.GetUrl()}
}

func resolutionMessage(r app.Resolution) *identityv1.ResolveResponse {
	m := &identityv1.ResolveResponse{Found: r.Found, Outcome: enumOf[identityv1.ResolveOutcome](r.Outcome), Cached: r.Cached, LookupId: r.LookupID.String()}
	if p := r.Profile; r.Found {
		m.Provider = *r.Provider
		m.Profile = &identityv1.Profile{
			FirstName: p.FirstName, MiddleName: p.MiddleName, LastName: p.LastName, FullName: p.FullName,
			DateOfBirth: p.DateOfBirth, Gender: p.Gender, Blocked: p.Blocked, LifeStatus: string(p.LifeStatus),
		}
	}
	return m
}

func verificationMessage(v app.Verification) *identityv1.Verification {
	m := &identityv1.Verification{
		VerificationId: app.IDText(v.ID), Status: enumOf[identityv1.VerificationStatus](v.Status), Score: v.Score, Provider: v.ProviderName(),
		Reason: v.Reason, DlqId: app.IDText(v.DLQID), Fields: map[string]string{}, Cached: v.Cached, Kind: v.Kind, Country: v.Country,
		SubjectId: v.SubjectID, ReplayOf: app.IDText(v.ReplayOf), CreatedAt: timestamppb.New(v.CreatedAt), ErasedAt: events.Timestamp(v.ErasedAt),
	}
	for field, verdict := range v.Fields {
		m.Fields[string(field)] = string(verdict)
	}
	if v.Consent != nil {
		m.Consent = &identityv1.Consent{Reference: v.Consent.Reference, ObtainedAt: timestamppb.New(v.Consent.ObtainedAt)}
	}
	return m
}

func healthMessage(report health.Report) *identityv1.GetProviderHealthResponse {
	overall := report.Overall
	m := &identityv1.GetProviderHealthResponse{GeneratedAt: timestamppb.New(report.GeneratedAt), Overall: &identityv1.OverallHealth{
		Status:         enumOf[identityv1.HealthStatus](overall.Status),
		TotalCountries: int64(overall.TotalCountries), TotalProviders: int64(overall.TotalProviders), OpenProviders: int64(overall.OpenProviders),
	}}
	for _, c := range report.Countries {
		shown := &identityv1.CountryHealth{Country: c.Country, CountryName: c.CountryName, Status: enumOf[identityv1.HealthStatus](c.Status)}
		for _, p := range c.Providers {
			shown.Providers = append(shown.Providers, &identityv1.ProviderHealth{
				Provider: p.Provider, State: enumOf[identityv1.BreakerState](p.State), ConsecutiveFailures: int64(p.ConsecutiveFailures),
				OpenedAt: events.Timestamp(p.OpenedAt),
				Latency:  &identityv1.Latency{Count: int64(p.Latency.Count), P50: p.Latency.P50, P95: p.Latency.P95, P99: p.Latency.P99},
			})
		}
		m.Countries = append(m.Countries, shown)
	}
	return m
}
