package match_test

import (
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

func whole(name string) match.Person { return match.Person{FullName: name} }

func assertSame(t *testing.T, want bool, a, b match.Person) {
	t.Helper()
	for _, result := range []match.Result{match.Compare(a, b), match.Compare(b, a)} {
		assert.Equal(t, want, result.Same, "%+v and %+v: %+v", a, b, result)
		assert.Equal(t, want, result.Score >= 0.8, "%+v and %+v: %+v", a, b, result)
	}
}

func TestOnePersonsNames(t *testing.T) {
	for _, pair := range [][2]string{
		{"Ngozi Amaka Eze", "EZE, Ngozi"},
		{"Ngozi A. Eze", "eze ngozi amaka"},
		{"BALOGUN, Mrs Bisi", "Chief (Dr.) Bisi Balogun"},
		{"Ṣọlá Bámgbóṣé", "Shola Bamgboshe"},
		{"Jürgen Müller", "Juergen Mueller"},
		{"Ŋutifafa Ɛsi Agbo", "Ngutifafa Agbo"},
		{"Anneke van den Berg", "VANDENBERG ANNEKE"},
		{"Abdul Rahman Bello", "Abdurrahman Bello"},
		{"Kareem Hasan", "Karim Hassan"},
		{"Aishah Uthman", "Ayesha Usman"},
		{"Ng´ang´a Kamau", "Ng’ang’a Kamau"},
		{"Ｔｅｍｉ Ojo\u200b", "TEMI OJO"},
		{"T S NKOSI", "T. S. Nkosi"},
		{"Bola Ade Jnr", "Bola Ade Jr."},
		{"Zuri Foods Ltd.", "ZURI FOODS LIMITED"},
		{"مُحَمَّد علي", "علي محمد"},
	} {
		assertSame(t, true, whole(pair[0]), whole(pair[1]))
	}
}

func TestTwoPeoplesNames(t *testing.T) {
	for _, pair := range [][2]string{
		{"Ngozi Amaka Eze", "Ngozi Chioma Eze"},
		{"Ngozi B. Eze", "Ngozi Amaka Eze"},
		{"Abdi Farah Noor", "Farah Noor"},
		{"Musa Ibrahim Musa", "Ibrahim Musa"},
		{"Hassan Bello", "Hussein Bello"},
		{"Mahmud Bello", "Muhammad Bello"},
		{"Amin Bello", "Amina Bello"},
		{"Paul A. Okoro", "Paula Okoro"},
		{"Francis Okoro", "Frances Okoro"},
		{"Bola Ade Jr", "Bola Ade"},
		{"John Bishop", "John Pastor"},
		{"VAN DEN BERG ANNEKE", "van den Berg"},
		{"ADU-POKU AFUA", "Adu-Poku"},
		{"N. Eze", "Ngozi Eze"},
		{"N. E.", "N. E."},
		{"Zuri Foods Ltd", "Zuri Frozen Foods Ltd"},
		{"राम शर्मा", "रमा शर्मा"},
		{"Dr", "Dr"},
		{"...", "---"},
	} {
		assertSame(t, false, whole(pair[0]), whole(pair[1]))
	}
}

func TestAKnownFamilyNameCannotBeLeftOut(t *testing.T) {
	record := match.Person{FirstName: "Afua", MiddleName: "Serwaa", LastName: "Adu-Poku"}
	assertSame(t, true, whole("Adu Poku Afua"), record)
	assertSame(t, false, whole("Afua Serwaa"), record)
	assertSame(t, false, whole("Afua Poku"), record)
	assertSame(t, true, whole("Sukarti"), match.Person{FirstName: "Sukarti", LastName: "Sukarti"})
}

func parts(first, middle, last string) match.Person {
	return match.Person{FirstName: first, MiddleName: middle, LastName: last}
}

func TestAnHonorificCanBeAName(t *testing.T) {
	record := parts("Haji", "Farah", "Noor")
	assertSame(t, false, parts("Farah", "", "Noor"), record)
	assertSame(t, false, whole("Farah Noor"), record)
	assertSame(t, true, parts("Haji", "", "Noor"), record)
	assertSame(t, true, whole("Haji Noor"), record)
	assertSame(t, true, parts("Haji", "", "Noor"), whole("HAJI FARAH NOOR"))
	assertSame(t, true, whole("John Bishop"), whole("BISHOP JOHN PAUL"))

	assertSame(t, true, parts("Alhaji Musa", "", "Bello"), whole("Musa Bello"))
	assertSame(t, true, parts("Chief", "Bisi", "Balogun"), whole("Bisi Balogun"))
	assertSame(t, false, whole("Chief Balogun"), whole("Chief Bisi Balogun"))
	assertSame(t, false, whole("Alhaji Sani Bello"), whole("Alhaji Musa Sani Bello"))
}

func TestANameAfterAParticleStandsAlone(t *testing.T) {
	record := parts("Ahmed", "Musa", "Al-Hassan")
	assertSame(t, true, parts("Ahmed", "", "Al-Hassan"), record)
	assertSame(t, true, whole("Ahmed Alhassan"), record)
	assertSame(t, false, whole("Al-Hassan"), record)
	assertSame(t, false, parts("Musa", "", "Al-Hassan"), record)
}

func TestADoubledNameIsAMononymOnlyBesideOne(t *testing.T) {
	doubled := parts("Mohamed", "", "Mohamed")
	assertSame(t, true, doubled, parts("Mohamed", "Ali", "Mohamed"))
	assertSame(t, true, doubled, doubled)
	assertSame(t, true, doubled, whole("Mohamed"))
	assertSame(t, false, doubled, parts("Mohamed", "", "Ali"))
}

func TestACompanyIsNotItsFounder(t *testing.T) {
	for _, company := range []match.Person{
		whole("MUSA IBRAHIM LTD"), whole("Musa Ibrahim (Pty) Ltd."), whole("MUSA IBRAHIM ENTERPRISES"), whole("Musa Ibrahim & Sons"),
		whole("MUSA IBRAHIM MOTORS"), {FirstName: "Musa", LastName: "Ibrahim", FullName: "MUSA IBRAHIM LIMITED"},
	} {
		for _, founder := range []match.Person{parts("Musa", "", "Ibrahim"), whole("Musa Ibrahim")} {
			result := match.Compare(founder, company)
			assert.LessOrEqual(t, result.Score, 0.6, company)
			assert.Equal(t, match.Mismatch, result.Fields[match.Name], company)
			assertSame(t, false, founder, company)
		}
		assertSame(t, true, company, company)
	}
	assertSame(t, false, whole("Musa Ibrahim Ltd"), whole("MUSA IBRAHIM VENTURES LTD"))
	assertSame(t, true, whole("Musa Ibrahim Limited"), whole("MUSA IBRAHIM LTD"))
	assertSame(t, true, whole("Musa Ibrahim Ventures"), whole("MUSA IBRAHIM VENTURES LTD"))
	assertSame(t, true, whole("Zuri Foods"), whole("ZURI FOODS LTD"))
}

func TestTheWholeNameSuppliesMiddleNames(t *testing.T) {
	record := match.Person{FirstName: "Ngozi", LastName: "Eze", FullName: "NGOZI AMAKA EZE"}
	assertSame(t, false, whole("Ngozi Chioma Eze"), record)
	assertSame(t, true, whole("Ngozi Amaka Eze"), record)
	assertSame(t, true, whole("Ngozi Eze"), record)

	record = match.Person{FirstName: "Anneke", LastName: "van den Berg", FullName: "PASTOR VANDENBERG A"}
	assertSame(t, true, whole("Anneke Marie van den Berg"), record)
}

func TestDateOfBirth(t *testing.T) {
	born := func(name, date string) match.Person { return match.Person{FullName: name, DateOfBirth: date} }
	record := born("Ngozi Eze", "1990-06-28")
	assertSame(t, true, born("N. Eze", "1990-06-28"), record)
	assertSame(t, false, born("Ngozi Eze", "1990-06-29"), record)
	assertSame(t, false, born("Chioma Eze", "1990-06-28"), record)
	assert.Equal(t, match.Result{Same: true, Score: 1, Fields: map[match.Field]match.Verdict{match.Name: match.Match, match.DateOfBirth: match.Unavailable}},
		match.Compare(record, whole("Ngozi Eze")))
}

func TestFieldsSayWhatMatched(t *testing.T) {
	record := match.Person{FullName: "EZE NGOZI AMAKA", DateOfBirth: "1990-06-28"}
	assert.Equal(t, map[match.Field]match.Verdict{
		match.Name: match.Mismatch, match.FirstName: match.Mismatch, match.MiddleName: match.Partial, match.LastName: match.Match, match.DateOfBirth: match.Match,
	}, match.Compare(match.Person{FirstName: "Chioma", MiddleName: "A", LastName: "Eze", DateOfBirth: "1990-06-28"}, record).Fields)
	assert.Equal(t, match.Unavailable, match.Compare(match.Person{FirstName: "Ngozi", MiddleName: "Amaka", LastName: "Eze"}, whole("Ngozi Eze")).Fields[match.MiddleName])
}

func TestScoreAgreesWithTheVerdict(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	words := []string{"Ngozi", "N.", "Eze", "Dr", "Chief", "van", "Adu-Poku", "Adu", "Yusuf", "Yousef", "Jr", "Ltd", "ʻ", "\u0301", "李", "7", "-"}
	person := func() match.Person {
		var name []string
		for range random.IntN(5) {
			name = append(name, words[random.IntN(len(words))])
		}
		return match.Person{FullName: strings.Join(name, " "), DateOfBirth: []string{"", "1990-06-28", "1991-01-01"}[random.IntN(3)]}
	}
	for range 3000 {
		claim, record := person(), person()
		result := match.Compare(claim, record)
		require.True(t, result.Score >= 0 && result.Score <= 1 && result.Same == (result.Score >= 0.8), "%+v and %+v: %+v", claim, record, result)
	}
}

func TestAPlaceholderIsNoName(t *testing.T) {
	record := parts("Ada", "Chioma", "Okoro")
	for _, none := range []string{"N/A", "n/a", "NA", "N.A.", "Nil", "NONE", "null", "Not applicable", "(none)", "-"} {
		assertSame(t, true, parts("Ada", none, "Okoro"), record)
		assertSame(t, true, match.Person{FirstName: "Ada", MiddleName: none, LastName: "Okoro", FullName: "OKORO ADA " + none}, record)
		assert.NotContains(t, match.Compare(parts("Ada", none, "Okoro"), parts("Ada", "Ngozi", "Okoro")).Fields, match.MiddleName, none)
	}
	for _, name := range []string{"Ada N/A Okoro", "OKORO ADA N/A", "Ada null Okoro", "Ada None Okoro", "OKORO ADA NIL", "Okoro Ada None"} {
		assertSame(t, true, whole(name), record)
	}

	noFirstName := match.Person{FirstName: "N/A", LastName: "Okoro", DateOfBirth: "1990-03-04"}
	assertSame(t, false, noFirstName, match.Person{FullName: "Ngozi Ada Okoro", DateOfBirth: "1990-03-04"})
	assertSame(t, true, noFirstName, whole("Okoro"))
}

func TestANameThatReadsLikeAPlaceholderIsKept(t *testing.T) {
	assertSame(t, true, parts("Nil", "", "Demir"), whole("NIL DEMIR"))
	assertSame(t, false, parts("Nil", "Ayse", "Demir"), parts("Ayse", "", "Demir"))
	assertSame(t, true, parts("Ayse", "Demir", "Nil"), whole("AYSE DEMIR NIL"))
	assertSame(t, false, whole("Ada Chioma Null"), whole("Ada Chioma Okoro"))
	assertSame(t, false, parts("Li", "Na", "Wang"), parts("Li", "Mei", "Wang"))
	assertSame(t, false, whole("LI NA WANG"), whole("LI MEI WANG"))
	assertSame(t, false, whole("Ada N.A. Okoro"), whole("Ada Chioma Okoro"))
}

func TestReferenceNames(t *testing.T) {
	content, err := os.ReadFile(testenv.ReferenceFile(t, "data/names.tsv"))
	require.NoError(t, err)
	// A register keeps a name in parts, whatever order it was entered in.
	inParts := func(name string) match.Person {
		words := strings.Fields(name)
		if len(words) < 2 {
			return whole(name)
		}
		return match.Person{FirstName: words[0], MiddleName: strings.Join(words[1:len(words)-1], " "), LastName: words[len(words)-1]}
	}
	rows := strings.Split(strings.TrimSpace(string(content)), "\n")[1:]
	for _, line := range rows {
		row := strings.Split(line, "\t")
		for _, a := range []match.Person{whole(row[0]), inParts(row[0])} {
			for _, b := range []match.Person{whole(row[1]), inParts(row[1])} {
				assertSame(t, row[2] == "MATCH", a, b)
			}
		}
	}
	t.Logf("%d pairs", len(rows))
}
