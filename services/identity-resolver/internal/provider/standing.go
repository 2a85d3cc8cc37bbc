package provider

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

// LifeStatus is what a record says of its holder's life. It is empty if the record
// says nothing and its register is not known to keep deaths.
type LifeStatus string

// The life statuses.
const (
	Alive    LifeStatus = "alive"
	Deceased LifeStatus = "deceased"
	// LifeUnknown is a status that we cannot read, or one that is missing where it is due.
	LifeUnknown LifeStatus = "unknown"
)

// Standing says whether an identifier may still be relied on.
type Standing struct {
	// Blocked means that the record verifies nobody: the issuer has withdrawn or
	// watch-listed the identifier, or its holder is not known to be alive.
	Blocked    bool       `json:"blocked,omitempty"`
	LifeStatus LifeStatus `json:"lifeStatus,omitempty"`
}

// WithLife adds one statement about the holder's life. Where statements disagree, the worst stands.
func (s Standing) WithLife(stated LifeStatus) Standing {
	bestFirst := []LifeStatus{"", Alive, LifeUnknown, Deceased}
	if slices.Index(bestFirst, stated) > slices.Index(bestFirst, s.LifeStatus) {
		s.LifeStatus = stated
	}
	s.Blocked = s.Blocked || stated == Deceased || stated == LifeUnknown
	return s
}

// No vendor publishes a dead person's record, so only the words for the living can be
// relied on. Any other word blocks.
var (
	yesWords    = []string{"yes", "y", "true", "1"}
	noWords     = []string{"no", "n", "false", "0"}
	livingWords = []string{"alive", "living"}
	deadWords   = []string{"dead", "deceased"}
	// absentWords stand in a field that the register did not fill. "unknown" is not one of them.
	absentWords = []string{"", "null", "n/a", "not available", "[]", "{}"}
)

// StandingOf reads the life status and the blocks in all the parts of one reply.
func StandingOf(parts ...Record) (standing Standing) {
	for _, record := range parts {
		for key, raw := range record {
			word := wordOf(raw)
			if slices.Contains(absentWords, word) {
				continue
			}
			switch strings.ToLower(keyPunctuation.Replace(key)) {
			case "isalive", "livingstatus", "lifestatus":
				standing = standing.WithLife(lifeStatusOf(word, yesWords, noWords))
			case "isdeceased", "deceased", "deceasedstatus", "deadindicator":
				standing = standing.WithLife(lifeStatusOf(word, noWords, yesWords))
			case "dateofdeath", "deceaseddate":
				standing = standing.WithLife(lifeStatusOfDeathDate(word))
			case "idblocked", "watchlisted":
				standing.Blocked = standing.Blocked || !slices.Contains(noWords, word)
			}
		}
	}
	return standing
}

// wordOf spells a JSON value of any type in lower case, without quotes or a mask of stars and dashes.
func wordOf(raw json.RawMessage) string {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw)
	}
	return strings.ToLower(strings.Trim(strings.Join(strings.Fields(text), " "), "*-"))
}

func lifeStatusOf(word string, meansAlive, meansDead []string) LifeStatus {
	switch {
	case slices.Contains(livingWords, word) || slices.Contains(meansAlive, word):
		return Alive
	case slices.Contains(deadWords, word) || slices.Contains(meansDead, word):
		return Deceased
	}
	return LifeUnknown
}

// lifeStatusOfDeathDate does not take the lack of a date as a sign of life.
func lifeStatusOfDeathDate(word string) LifeStatus {
	if dates.IsPlaceholder(word) {
		return ""
	}
	return Deceased
}

// DemandLifeStatus marks a record that says nothing of life, though its register keeps deaths.
func DemandLifeStatus(route Route, answer Answer) Answer {
	identifier, _ := country.Find(route.Country).Identifier(route.Topic)
	if identifier.RecordsDeaths && answer.Outcome == Found && answer.Profile.Standing == (Standing{}) {
		answer.Outcome = NoLifeStatus
		answer.Profile.Standing = answer.Profile.WithLife(LifeUnknown)
	}
	return answer
}
