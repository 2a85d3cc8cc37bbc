package match

import (
	"slices"
	"strings"
)

var (
	// titles are nobody's name, and are dropped wherever they stand.
	titles = strings.Fields("mr mrs ms miss mx dr prof engr rev revd hon barr arc pharm capt col lt sgt alh esq phd mister doctor professor reverend engineer barrister")
	// honorifics are also names, so they are dropped only from the front of two more.
	honorifics = slices.Concat(givenHonorifics, strings.Fields("chief pastor bishop elder deacon deaconess evangelist sir dame lady madam otunba adv advocate"))
	// givenHonorifics are those that are borne as first names.
	givenHonorifics = strings.Fields("alhaji alhaja hajia hajiya haji mallam malam imam sheikh mzee")

	particles   = strings.Fields("van von der den de du da di la le te al el bin bint ibn wa mc mac st")
	generations = strings.Fields("jr jnr sr snr ii iii")

	// Either kind of word marks a company, so none here may also be a person's name.
	// A company may leave out its legal form, if its trade still marks it.
	legalForms = strings.Fields("ltd limited plc llc llp pty inc")
	trades     = strings.Fields("enterprise enterprises ent venture ventures company co sons associates holdings investment investments " +
		"services stores trading traders industries resources solutions logistics cooperative foundation " +
		"group global international intl nigeria nig concepts consult consulting consultants partners communications technologies technology " +
		"systems foods farms agro motors autos transport travels properties estates construction engineering energy petroleum cement " +
		"pharmacy pharmaceuticals hospital clinic school schools academy hotel hotels supermarket insurance microfinance textiles " +
		"electronics products productions distributors supplies agency agencies")
)

// plainLetters covers the letters that Unicode does not decompose.
var plainLetters = strings.NewReplacer(
	"ɓ", "b", "ɗ", "d", "ɖ", "d", "đ", "d", "ð", "d", "ƙ", "k", "ƴ", "y", "ɔ", "o", "ø", "o", "ɛ", "e", "ǝ", "e", "ə", "e",
	"ƒ", "f", "ʋ", "v", "ɣ", "g", "ŋ", "ng", "ɲ", "ny", "ł", "l", "ı", "i", "ß", "ss", "æ", "ae", "œ", "oe", "þ", "th",
)

// digraphs are how decomposed letters are written where marks cannot be.
var digraphs = strings.NewReplacer("s\u0323", "sh", "s\u030c", "sh", "a\u0308", "ae", "o\u0308", "oe", "u\u0308", "ue", "ø", "oe")

// romanisations holds one name to a line, in the spellings that the rules in
// sound do not already bring together. A rule for short vowels would be simpler,
// but would make Hassan of Hussein and Mahmud of Muhammad.
const romanisations = `
muhammad muhammed mohammed mohammad mohamed muhamad mouhamed mohd muhd muhammadu mohammadu
ahmad ahmed ahmadu
mahmud mahmoud mahamud mahamoud mohamud
yusuf yousef yusef yousif yusif yusufu
ibrahim ebrahim ibrahima
usman uthman osman othman ousmane
umar omar umaru
abubakar abubakr abubaker aboubacar
hussein husain hussain hossain hosein husayn hussaini husseini
sulaiman suleiman sulayman suleman sulaimon
mustapha mostafa moustafa
ismail ismael ismaila esmail
abdullah abdallah abdullahi abdulahi
abdul abdel
abdulrahman abdurrahman abdelrahman abdirahman
aisha ayesha aysha aishat aishatu aicha
fatima fatimat fatma fatuma
khadija khadijat khadeeja kadija
zainab zeinab zaynab zainabu
maryam mariam mariamu
amina aminat
khalid khaled
qasim kasim kassem qasem
nasir nasser nasiru
yakub yaqub yakubu
idris edris idrisu
jr jnr
sr snr
`

var usualSpelling = func() map[string]string {
	usual := map[string]string{}
	for line := range strings.Lines(romanisations) {
		spellings := strings.Fields(line)
		for _, spelling := range spellings {
			usual[sound(spelling)] = sound(spellings[0])
		}
	}
	return usual
}()

var sameSounds = strings.NewReplacer("ou", "u", "oo", "u", "ee", "i", "ph", "f", "dj", "j")

// sound removes the differences that come of writing one sound in two ways. It
// leaves short words alone, where they more often tell two names apart.
func sound(plain string) string {
	const shortest = 5
	if len(plain) < shortest {
		return plain
	}
	letters := []rune(sameSounds.Replace(plain))
	letters = slices.CompactFunc(letters, func(a, b rune) bool { return a == b && 'a' <= a && a <= 'z' })
	if stem, found := strings.CutSuffix(string(letters), "ah"); found {
		return stem + "a"
	}
	return string(letters)
}

func canonical(plain string) string {
	if usual, listed := usualSpelling[sound(plain)]; listed {
		return usual
	}
	return sound(plain)
}

// isVariant is deliberately no edit distance: Daniel and Danielle are near, and
// are two people.
func isVariant(a, b word) bool {
	return canonical(a.plain) == canonical(b.plain) || canonical(a.spelled) == canonical(b.spelled)
}
