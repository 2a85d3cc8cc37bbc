// Package kycvendors stands in for Onfido, RapidID, Trulioo and an eIDV bridge.
// They all answer by the customer's family name, and never look at a pixel.
package kycvendors

import "strings"

// Token is the only credential that the stand-ins accept.
const Token = "sandbox"

// persona is how the world answers about a customer.
type persona struct {
	outage bool
	denied bool
	// image is Onfido's sub_result for the document.
	image    string
	spoofing float64
	listed   bool
	// onFile is how many of family name, given name, birth date and address the
	// bureau matches, in that order.
	onFile int
}

// The four scores are 0.5·document + 0.3·liveness + 0.2·bureau.
var personas = map[string]persona{
	"ninetyfive": {image: "clear", spoofing: 1, onFile: 3},     // 0.5 + 0.3 + 0.15
	"eighty":     {image: "caution", spoofing: 1, onFile: 2},   // 0.4 + 0.3 + 0.1
	"sixty":      {image: "suspected", spoofing: 1, onFile: 4}, // 0.1 + 0.3 + 0.2
	"thirty":     {image: "clear", spoofing: 1, denied: true},  // 0 + 0.3 + 0
	"spoof":      {image: "clear", spoofing: 0.35, onFile: 4},
	"watchlist":  {image: "clear", spoofing: 1, onFile: 4, listed: true},
	"outage":     {outage: true},
}

func personaOf(familyName string) persona {
	if p, ok := personas[strings.ToLower(familyName)]; ok {
		return p
	}
	return persona{image: "clear", spoofing: 1, onFile: 4}
}

func (p persona) bureau() (family, given, birth, address bool) {
	return p.onFile >= 1, p.onFile >= 2, p.onFile >= 3, p.onFile >= 4
}

func pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
