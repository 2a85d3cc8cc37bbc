package sandbox

import "github.com/bonafide-trust/bonafide/services/sandbox/internal/kycvendors"

// EIDVToken is the token, client id and secret that the eIDV stand-ins accept.
const EIDVToken = kycvendors.Token

// EIDVURL is the base URL of an eIDV slot. An Onfido slot speaks Onfido's API
// there, and each of the others RapidID's, Trulioo's and the bridge's.
func (c Config) EIDVURL(slot string) string { return c.URL() + eidvPath(slot) }

func eidvPath(slot string) string { return "/eidv/" + slot }

func (w *world) wireEIDV() error {
	for _, slot := range []string{"onfido-primary", "onfido-fallback"} {
		kycvendors.RegisterOnfido(w.router, eidvPath(slot), w.board.Slot(slot, kycvendors.OnfidoModes...))
	}
	for _, slot := range []string{"dia", "nzta", "dvs", "centrix", "equifax"} {
		kycvendors.RegisterSource(w.router, eidvPath(slot), w.board.Slot(slot, kycvendors.SourceModes...), w.log)
	}
	return nil
}
