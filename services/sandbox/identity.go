package sandbox

import (
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/registers"
)

// IdentityVendor is an account with one of the identity stand-ins.
type IdentityVendor struct {
	URL, Account string
	Key          config.Secret
	// Routes is always empty: the stand-ins serve only what the real vendors do.
	Routes []string
}

// IdentityVendors returns the accounts, by slot.
func (c Config) IdentityVendors() map[string]IdentityVendor {
	vendors := map[string]IdentityVendor{}
	for _, slot := range []string{"smile-id", "dojah", "nimc", "iprs"} {
		vendors[slot] = IdentityVendor{URL: c.URL() + "/" + slot, Account: registers.Account, Key: registers.Key}
	}
	return vendors
}

func (w *world) wireIdentity() error {
	people := registers.NewPeople(w.router)
	registers.SmileID(w.router, &w.board, "smile-id", people)
	registers.Dojah(w.router, &w.board, "dojah", people)
	registers.Bridge(w.router, &w.board, "nimc", people, w.log)
	registers.Bridge(w.router, &w.board, "iprs", people, w.log)
	return nil
}
