package sandbox

import (
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/registers"
)

// IdentityVendor is an account with one of the identity stand-ins.
type IdentityVendor struct {
	URL, Account string
	Key          config.Secret
	// Routes reach the look-ups that the stand-in has and the real vendor lacks.
	Routes []string
}

// IdentityVendors returns the accounts, by slot.
func (c Config) IdentityVendors() map[string]IdentityVendor {
	vendor := func(slot string, routes ...string) IdentityVendor {
		return IdentityVendor{URL: c.URL() + "/" + slot, Account: registers.Account, Key: registers.Key, Routes: routes}
	}
	return map[string]IdentityVendor{
		"smile-id": vendor("smile-id", "*={type}"),
		"dojah":    vendor("dojah", "*=/sandbox/{country}/{type}?id={value}"),
		"nimc":     vendor("nimc"),
		"iprs":     vendor("iprs"),
	}
}

func (w *world) wireIdentity() error {
	people := registers.NewPeople(w.router)
	registers.SmileID(w.router, &w.board, "smile-id", people)
	registers.Dojah(w.router, &w.board, "dojah", people)
	registers.Bridge(w.router, &w.board, "nimc", people, w.log)
	registers.Bridge(w.router, &w.board, "iprs", people, w.log)
	return nil
}
