package eidvorchestrator

import (
	"maps"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// FillUnbound points each slot that the settings leave out at a stand-in, with a
// mix of adapters that uses them all. It is for `bonafide up`: Run never calls it.
func (c *Config) FillUnbound(urlOf func(slot string) string, token config.Secret) {
	endpoint := func(slot kyc.Slot) Endpoint { return Endpoint{URL: urlOf(string(slot)), Token: token} }
	trulioo := func(slot kyc.Slot) TruliooConfig {
		url := urlOf(string(slot))
		return TruliooConfig{URL: url, TokenURL: url + "/connect/token", ClientID: "stand-in", ClientSecret: token, PackageID: string(slot)}
	}
	// A stand-in passes anyone, so it must never be the fallback of a real account.
	if c.Onfido.Primary == (Endpoint{}) {
		c.Onfido.Primary = endpoint(kyc.OnfidoPrimary)
		if c.Onfido.Fallback == (Endpoint{}) {
			c.Onfido.Fallback = endpoint(kyc.OnfidoFallback)
		}
	}
	sources := map[string]SourceConfig{
		string(kyc.DIA):     {RapidID: endpoint(kyc.DIA), Bridge: endpoint(kyc.DIA)},
		string(kyc.NZTA):    {Trulioo: trulioo(kyc.NZTA)},
		string(kyc.DVS):     {RapidID: endpoint(kyc.DVS), Trulioo: trulioo(kyc.DVS), Bridge: endpoint(kyc.DVS)},
		string(kyc.Centrix): {Bridge: endpoint(kyc.Centrix)},
		string(kyc.Equifax): {Trulioo: trulioo(kyc.Equifax)},
	}
	maps.Copy(sources, c.Sources)
	c.Sources = sources
}
