package country

import (
	"errors"
	"slices"
)

// Accounts declares a country's bank accounts.
type Accounts struct {
	Number Rule
	Banks  []Bank
	// Fits tests the check digit of a number at a bank. It may be nil.
	Fits    func(bank Bank, number string) bool
	Vendors Vendors
}

// Bank is an institution that holds accounts.
type Bank struct {
	// Code is the one that providers are sent.
	Code string `json:"code"`
	// RoutingCode is the bank's code in a second scheme, which callers may also use.
	RoutingCode string `json:"routingCode,omitempty"`
	Name        string `json:"name"`
}

// Bank returns the bank with a code, as it was typed.
func (a *Accounts) Bank(typed string) (Bank, error) {
	code, err := bankCode.Normalise(typed)
	if err != nil {
		return Bank{}, err
	}
	at := slices.IndexFunc(a.Banks, func(bank Bank) bool { return bank.Code == code || bank.RoutingCode == code })
	if at < 0 {
		return Bank{}, errors.New("is not the code of a bank listed at /api/v1/identity/countries")
	}
	return a.Banks[at], nil
}

var bankCode = shape(`[0-9A-Z]{1,11}`, "a bank code")

// Normalise returns the normal form of an account number at a bank.
func (a *Accounts) Normalise(bank Bank, typed string) (string, error) {
	fits := func(number string) bool { return a.Fits == nil || a.Fits(bank, number) }
	return a.Number.checked(fits, "has the wrong check digit for "+bank.Name).Normalise(typed)
}
