//go:build cgo

package signer

import (
	"crypto"
	"errors"
	"fmt"
	"os"

	"github.com/ThalesGroup/crypto11"
	"github.com/miekg/pkcs11"
)

func openHSM(cfg PKCS11Config) (keyStore, error) {
	if _, err := os.Stat(cfg.Module); err != nil {
		return nil, err
	}
	var wrongPIN error
	return func(use func(crypto.Signer) error) error {
		if wrongPIN != nil {
			return wrongPIN
		}
		token, err := crypto11.Configure(&crypto11.Config{Path: cfg.Module, TokenLabel: cfg.Token, Pin: cfg.PIN.Reveal(), MaxSessions: 2, PoolWaitTimeout: timeout})
		if errors.Is(err, pkcs11.Error(pkcs11.CKR_PIN_INCORRECT)) {
			wrongPIN = errors.New("the HSM refused the PIN; it is not tried again before a restart, since a few more tries would lock the token")
			return wrongPIN
		}
		if err != nil {
			return fmt.Errorf("open the token %q: %w", cfg.Token, err)
		}
		defer func() { _ = token.Close() }()
		keys, err := token.FindKeyPairs(nil, []byte(cfg.Key))
		if err != nil {
			return fmt.Errorf("find the key %q: %w", cfg.Key, err)
		}
		if len(keys) != 1 {
			return fmt.Errorf("the token has %d key pairs labelled %q, and should have one", len(keys), cfg.Key)
		}
		return use(keys[0])
	}, nil
}
