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

func TestParseDate(t *testing.T) {
	for _, text := range []string{
		"1993-06-10", "1993/6/10", "19930610", "1993-06-10T00:00:00+01:00", "10-06-1993", "10/06/1993 12:00:00 AM", "10.6.1993",
		"10-Jun-1993", "10-JUNE-1993", "10th June 1993", "June 10, 1993", " 10 jun 1993 ",
	} {
		got, ok := match.ParseDate(text)
		assert.True(t, ok, text)
		assert.Equal(t, "1993-06-10", got, text)
	}
	for _, text := range []string{"", "Not Available", "NaN-NaN-NaN", "****", "31-04-1993", "06/28/1993", "10-06-93", "0001-01-01"} {
		_, ok := match.ParseDate(text)
		assert.False(t, ok, text)
	}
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
