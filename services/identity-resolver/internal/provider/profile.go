package provider

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// Profile is what is kept of a register's record. Photographs and addresses are
// never read.
type Profile struct {
	match.Person
	Gender string `json:"gender,omitempty"`
	// Blocked means that the issuer has withdrawn the identifier.
	Blocked bool `json:"blocked,omitempty"`
}

// AnswerWith tidies a profile as a vendor spelt it. A success that names nobody
// is a failure. So is a date that cannot be read, which any claim would get past.
func AnswerWith(p Profile) (Answer, error) {
	p.FirstName, p.MiddleName, p.LastName = present(p.FirstName), present(p.MiddleName), present(p.LastName)
	p.FullName = cmp.Or(present(p.FullName), present(p.FirstName+" "+p.MiddleName+" "+p.LastName))
	if p.FullName == "" {
		return Answer{}, Fail(BadReply, "a record without a name")
	}
	born, readable := match.ParseDate(p.DateOfBirth)
	if !readable && !match.IsNoDate(p.DateOfBirth) {
		return Answer{}, Fail(BadReply, "an unreadable date of birth")
	}
	p.DateOfBirth = born
	p.Gender = genders[strings.ToLower(present(p.Gender))]
	return Answer{Outcome: Found, Profile: p}, nil
}

var (
	genders      = map[string]string{"m": "male", "male": "male", "f": "female", "female": "female"}
	placeholders = []string{"", "n/a", "null", "not available"}
)

// present returns text with single spaces, or nothing for a placeholder.
func present(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if slices.Contains(placeholders, strings.ToLower(strings.Trim(text, "*-"))) {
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
