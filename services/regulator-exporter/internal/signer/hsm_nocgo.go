//go:build !cgo

package signer

import "errors"

func openHSM(PKCS11Config) (keyStore, error) {
	return nil, errors.New("this binary was built without cgo, which PKCS#11 needs")
}
