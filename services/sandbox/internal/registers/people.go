// Package registers stands in for the African identity providers: Smile ID,
// Dojah and an operator's bridges. They all know the same people.
package registers

import (
	"net/http"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/nyaruka/phonenumbers"

	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// The credentials that every stand-in accepts.
const (
	Account = "001"
	Key     = "sandbox-identity-key"
)

// The modes that the stand-ins have beside ok, down and hang. Each answers as
// its vendor would.
const (
	authorityDown  switchboard.Mode = "authority-down"
	badCredentials switchboard.Mode = "bad-credentials"
	emptyWallet    switchboard.Mode = "empty-wallet"
	throttled      switchboard.Mode = "throttled"
	garbled        switchboard.Mode = "garbled"
	rejecting      switchboard.Mode = "rejecting"
	// ignorant knows nobody.
	ignorant switchboard.Mode = "ignorant"
	// notActivated is an account that lacks the type asked for.
	notActivated switchboard.Mode = "not-activated"
	// badRequest finds fault with our request, and not with the customer's input.
	badRequest switchboard.Mode = "bad-request"
	// unauthorized is Smile ID's second way of refusing a key.
	unauthorized switchboard.Mode = "unauthorized"
	// older gives a vendor's earlier generation of replies. newer is another name for ok.
	older switchboard.Mode = "older"
	newer switchboard.Mode = "newer"
)

type lifeStatus string

const (
	alive    lifeStatus = "alive"
	deceased lifeStatus = "deceased"
	unknown  lifeStatus = "unknown"
)

type person struct {
	Country     string `json:"country"`
	Type        string `json:"type"`
	Value       string `json:"value"`
	FirstName   string `json:"firstName"`
	MiddleName  string `json:"middleName"`
	LastName    string `json:"lastName"`
	DateOfBirth string `json:"dateOfBirth"`
	// These two show only in the replies that have such a field.
	LifeStatus lifeStatus `json:"lifeStatus"`
	Blocked    bool       `json:"blocked"`
}

// born spells the date of birth, or gives the vendor's placeholder for none.
func (p person) born(layout, placeholder string) string {
	date, err := time.Parse(time.DateOnly, p.DateOfBirth)
	if err != nil {
		return placeholder
	}
	return date.Format(layout)
}

// fullName has a doubled space where there is no middle name, as vendors' do.
func (p person) fullName() string { return p.FirstName + " " + p.MiddleName + " " + p.LastName }

func yesOrNo(yes bool) string {
	if yes {
		return "YES"
	}
	return "NO"
}

// People is the population. It is kept only in memory, since it is in the clear.
type People struct {
	mu    sync.Mutex
	known map[string]person
}

// NewPeople adds the control route.
func NewPeople(router *rest.Router) *People {
	people := &People{known: map[string]person{}}
	router.HandlePublic("PUT /control/people", rest.WithBody(http.StatusOK, people.put))
	return people
}

var types = []string{"BVN", "NIN", "TIN", "PASSPORT", "PHONE", "VOTER_ID", "DRIVERS_LICENSE", "ACCOUNT"}

func (ps *People) put(_ *http.Request, p person) (person, error) {
	const maxChars = 200
	var form input.Form
	if p.Country = strings.ToUpper(form.OptionalText("country", p.Country, 2)); p.Country == "" {
		p.Country = "NG"
	}
	p.Type = input.OneOf(&form, "type", p.Type, types)
	p.LifeStatus = input.OneOfOr(&form, "lifeStatus", p.LifeStatus, []lifeStatus{alive, deceased, unknown}, alive)
	p.Value = form.Text("value", p.Value, maxChars)
	if strings.TrimSpace(p.fullName()) == "" {
		form.Fail("firstName", "or lastName is required")
	}
	if p.DateOfBirth != "" && p.born(time.DateOnly, "") == "" {
		form.Fail("dateOfBirth", "must be a date such as 1990-06-28")
	}
	if form.Err() != nil {
		return p, form.Err()
	}
	ps.mu.Lock()
	defer ps.mu.Unlock()
	ps.known[entry(p.Country, p.Type, p.Value)] = p
	return p, nil
}

func (ps *People) find(mode switchboard.Mode, country, kind, value string) (person, bool) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p, found := ps.known[entry(country, kind, value)]
	return p, found && mode != ignorant
}

func entry(country, kind, value string) string {
	if kind == "PHONE" {
		if number, err := phonenumbers.Parse(value, country); err == nil {
			value = phonenumbers.Format(number, phonenumbers.E164)
		}
	}
	return country + "/" + kind + "/" + strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, value)
}

// garble answers as a proxy's maintenance page does: 200, and no JSON.
func garble(w http.ResponseWriter) error {
	w.Header().Set("Content-Type", "text/html")
	_, err := w.Write([]byte("<html><body>We will be back shortly.</body></html>"))
	return err
}

// guarded puts a handler behind its slot.
func guarded(slot *switchboard.Slot, outageBody string, handler rest.Handler) rest.Handler {
	return slot.Guard(outageBody, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := handler(w, r); err != nil {
			rest.WriteError(w, r, err)
		}
	}))
}
