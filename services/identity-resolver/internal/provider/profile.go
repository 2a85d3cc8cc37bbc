package provider

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/internal/personname"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// Profile is what is kept of a register's record. Photographs and addresses are
// never read.
type Profile struct {
	match.Person
	Gender string `json:"gender,omitempty"`
	Standing
}

// AnswerWith tidies a profile as a vendor spelt it. A success that names nobody
// is a failure. So is a date that cannot be read, which any claim would get past.
func AnswerWith(p Profile) (Answer, error) {
	p.FirstName, p.MiddleName, p.LastName = present(p.FirstName), present(p.MiddleName), present(p.LastName)
	p.FullName = present(p.FullName)

	p.Person = withGivenNames(p.WithoutPlaceholders())
	p.FullName = cmp.Or(p.FullName, present(p.FirstName+" "+p.MiddleName+" "+p.LastName))
	if p.FullName == "" {
		return Answer{}, Fail(BadReply, "a record without a name")
	}
	born, err := dateOfBirth(p.DateOfBirth)
	if err != nil {
		return Answer{}, err
	}
	p.DateOfBirth = born
	p.Gender = genders[strings.ToLower(present(p.Gender))]
	return Answer{Outcome: Found, Profile: p}, nil
}

// The registers that we serve keep time from Ghana's zone to Kenya's.
const westmostRegister, eastmostRegister = 0, 3 * time.Hour

// dateOfBirth returns YYYY-MM-DD, or nothing for a placeholder.
func dateOfBirth(text string) (string, error) {
	born, err := dates.DayBetweenZones(text, westmostRegister, eastmostRegister)
	switch {
	case err == nil:
		return born.Format(time.DateOnly), nil
	case errors.Is(err, dates.ErrTimeOfDay):
		return "", Fail(BadReply, "a date of birth whose day depends on the time zone")
	case dates.IsPlaceholder(text):
		return "", nil
	}
	return "", Fail(BadReply, "an unreadable date of birth")
}

var genders = map[string]string{"m": "male", "male": "male", "f": "female", "female": "female"}

// present returns text with single spaces, or nothing for a placeholder.
func present(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if personname.IsPlaceholder(text) || strings.EqualFold(strings.Trim(text, "*-"), "null") {
		return ""
	}
	return text
}

// Record is a JSON object whose keys each register spells in its own way.
type Record map[string]json.RawMessage

var keyPunctuation = strings.NewReplacer("_", "", ":", "", " ", "")

// Text returns the first of the keys that holds real text. Keys are given in
// lower case without punctuation, and match any spelling.
func (r Record) Text(keys ...string) string {
	// A record may spell one key in two ways, and must read the same every time.
	spellings := slices.Sorted(maps.Keys(r))
	for _, wanted := range keys {
		for _, key := range spellings {
			var text string
			if strings.EqualFold(keyPunctuation.Replace(key), wanted) && json.Unmarshal(r[key], &text) == nil && present(text) != "" {
				return present(text)
			}
		}
	}
	return ""
}

// Date is Text for a value that may also be written as a JSON number.
func (r Record) Date(keys ...string) string {
	quoted := maps.Clone(r)
	for key, raw := range r {
		if _, err := strconv.ParseFloat(string(raw), 64); err == nil {
			quoted[key] = json.RawMessage(strconv.Quote(string(raw)))
		}
	}
	return quoted.Text(keys...)
}

// NameInParts returns the parts of the name that the record has.
func (r Record) NameInParts() match.Person {
	return match.Person{
		FirstName:  r.Text("firstname"),
		MiddleName: r.Text("middlename", "othernames", "othername"),
		LastName:   r.Text("lastname", "surname"),
	}
}
