package senderindex_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

var (
	owner = uuid.New()
	fresh = senderindex.Conditions{Now: time.Unix(1e9, 0), Freshness: senderindex.Fresh}
)

func entry(text string) senderindex.Entry {
	value, err := senderid.Parse(text, senderid.Any)
	if err != nil {
		panic(err)
	}
	return senderindex.Entry{Value: value, ID: uuid.New(), Tenant: owner, Version: 1, Revision: 1, Standing: senderindex.Active}
}

func indexOf(texts ...string) *senderindex.Index {
	index := senderindex.New()
	for _, text := range texts {
		index.Put(entry(text))
	}
	return index
}

func TestUpdatesMayComeInAnyOrder(t *testing.T) {
	first, second := entry("ACME"), entry("ACME")
	var history []senderindex.Entry
	for i, standing := range []senderindex.Standing{senderindex.Pending, senderindex.Active, senderindex.Revoked, senderindex.Released} {
		first.Standing, first.Version, first.Revision = standing, int32(i+1), int64(i+1)
		first.WasRevoked = first.WasRevoked || standing == senderindex.Revoked
		history = append(history, first)
	}
	for i, standing := range []senderindex.Standing{senderindex.Pending, senderindex.Active, senderindex.Suspended} {
		second.Standing, second.Version, second.Revision = standing, int32(i+1), int64(i+5)
		history = append(history, second)
	}
	seeded.Check(t, func(t *rapid.T) {
		known := history[:rapid.IntRange(1, len(history)).Draw(t, "updates")]
		index := senderindex.New()
		index.Put(rapid.Permutation(slices.Concat(known, known)).Draw(t, "order")...)
		got, _ := index.Get(first.Value)
		want := known[len(known)-1]
		want.WasRevoked = len(known) > 2
		require.Equal(t, want, got)
	})
}

func TestNarrowingOnlyTakesAway(t *testing.T) {
	kept, shortened, dropped, added := uuid.New(), uuid.New(), uuid.New(), uuid.New()
	held := entry("ACME")
	held.Standing, held.Delegates = senderindex.Suspended, []senderindex.Delegate{{Tenant: kept, Until: 10}, {Tenant: shortened}, {Tenant: dropped}}
	index := senderindex.New()
	index.Put(held)

	index.Narrow(senderindex.Entry{
		Value: held.Value, ID: held.ID, Version: 2, Standing: senderindex.Active,
		Delegates: []senderindex.Delegate{{Tenant: kept}, {Tenant: shortened, Until: 5}, {Tenant: added}},
	})
	index.Put(held)
	got, _ := index.Get(held.Value)
	assert.Equal(t, senderindex.Suspended, got.Standing)
	assert.Equal(t, []senderindex.Delegate{{Tenant: kept, Until: 10}, {Tenant: shortened, Until: 5}}, got.Delegates)
}

func TestACopyKeptFromChangesEqualsItsSource(t *testing.T) {
	source, follower := senderindex.New(), senderindex.New()
	var seen uint64
	follow := func() (sent int) {
		stamp, _ := source.Stamp()
		for batch := range source.ChangedSince(seen) {
			for i := range batch {
				var message senderv1.WatchEntry
				batch[i].ToWire(&message)
				follower.Put(senderindex.EntryFromWire(&message))
				sent++
			}
		}
		seen = stamp
		return sent
	}
	// There are enough to fill several chunks, and several pages of names.
	entries := make([]senderindex.Entry, 3000)
	for i := range entries {
		e := entry(fmt.Sprint("A", i))
		e.OrgName, e.RestrictedCategory, e.Level, e.VerifiedAt = strings.Repeat(e.Value.String(), 20), "BANKING", 3, 1_700_000_000_123_456
		e.Delegates, e.HasDomainDNS, e.MeetsRequiredLevel = []senderindex.Delegate{{Tenant: uuid.New(), Until: 7}}, true, true
		entries[i] = e
	}
	source.Put(entries...)
	assert.Equal(t, len(entries), follow())
	assert.Zero(t, follow())

	_, changed := source.Stamp()
	entries[2500].Reputation = senderindex.Reputation{Revision: 9, Score: 0, ComputedAt: 8}
	source.SetReputation(entries[2500].Value, entries[2500].ID, entries[2500].Reputation)
	<-changed
	assert.Equal(t, 1, follow())
	for _, want := range entries {
		got, _ := follower.Get(want.Value)
		require.Equal(t, want, got)
	}

	answer := follower.Verify(senderindex.Question{SenderID: "A2500", Tenant: owner}, fresh)
	assert.Zero(t, answer.Score)
	assert.Equal(t, answer, senderindex.AnswerFromResponse(answer.Response()))
	assert.Equal(t, senderindex.Suspended, senderindex.EntryFromWire(&senderv1.WatchEntry{Standing: 99}).Standing)
}

func TestVerifyDoesNotAllocateForARegisteredValue(t *testing.T) {
	index := indexOf("ACMEBANK", "+254712345678")
	for _, text := range []string{"acmebank", "254 712 345678"} {
		question := senderindex.Question{SenderID: text, Tenant: owner}
		require.Equal(t, "REGISTRY_STATUS_ACTIVE", index.Verify(question, fresh).Status.String())
		assert.Zero(t, testing.AllocsPerRun(100, func() { index.Verify(question, fresh) }))
	}
}

func TestWhatAValueImitates(t *testing.T) {
	index := indexOf("ACMEBANK", "ACMEBANKS", "SHOP", "NORTHERN", "+254712345678", "1005")
	for text, want := range map[string]string{
		"ACME-BANK": "ACMEBANK", "ACM3BANK": "ACMEBANK", "AMCEBANK": "ACMEBANK", "АCMEBANK": "ACMEBANK", "ACMEBNK": "ACMEBANK", "ACRNEBANX": "ACMEBANK",
		"ACME BANK5": "ACMEBANKS", "A C M E B A N K": "ACMEBANK", "5H0P": "SHOP", "NORTHEM": "NORTHERN", "NORTHERX": "NORTHERN",
		"AMCEBNAK": "", "SHIP": "", "SHOPS": "", "+254712345679": "", "IOOS": "",
	} {
		assert.Equal(t, want, index.Verify(senderindex.Question{SenderID: text}, fresh).LookalikeOf, text)
	}
}

// distance is the textbook edit distance with swaps.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1
			if a[i-1] == b[j-1] {
				d[i][j] = d[i-1][j-1]
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

func TestTheIndexFindsWhatAScanWould(t *testing.T) {
	near := func(a, b string) bool { return a == b || max(len(a), len(b)) >= 8 && distance(a, b) == 1 }
	folded := func(text string) string { return string(senderid.AppendFolded(nil, text)) }
	// A tiny alphabet makes neighbours common.
	values := rapid.StringMatching(`AAAA?[RN][RNM][RNM0O-]{1,4}[AM]`)
	collisions := 0
	seeded.Check(t, func(t *rapid.T) {
		texts := rapid.SliceOfNDistinct(values, 20, 40, rapid.ID).Draw(t, "values")
		index := indexOf(texts...)
		for _, text := range texts[:5] {
			var want, got []string
			for _, other := range texts {
				if other != text && (near(senderid.Fold(text), senderid.Fold(other)) || near(folded(text), folded(other))) {
					want = append(want, other)
				}
			}
			for _, found := range index.Lookalikes(entry(text).Value, uuid.Nil) {
				got = append(got, found.Entry.Value.String())
			}
			require.ElementsMatch(t, want, got, text)
			require.Empty(t, index.Lookalikes(entry(text).Value, owner))
			collisions += len(got)

			part := text[len(text)-3:]
			want, got = slices.DeleteFunc(slices.Clone(texts), func(other string) bool { return !strings.Contains(other, part) }), nil
			for page := index.Search(part, senderid.Value{}, 2); len(page) > 0; page = index.Search(part, page[len(page)-1].Value, 2) {
				for _, match := range page {
					got = append(got, match.Value.String())
				}
			}
			require.ElementsMatch(t, want, got, part)
		}
	})
	assert.Greater(t, collisions, 100)
}

func TestASearchDoesNotMatchAcrossValues(t *testing.T) {
	assert.Empty(t, indexOf("+123456789012345", "678").Search("3456", senderid.Value{}, 5)[1:])
	assert.Empty(t, indexOf("+123456789012345", "ABC").Search("5A", senderid.Value{}, 5))
}

func TestFewRealSendersCollide(t *testing.T) {
	file, err := os.Open(testenv.ReferenceFile(t, "data/senders-india.csv"))
	require.NoError(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	index, entries := senderindex.New(), make([]senderindex.Entry, len(rows)-1)
	for i, row := range rows[1:] {
		entries[i] = entry(row[0])
		entries[i].Tenant = uuid.MustParse(row[2])
	}
	index.Put(entries...)

	colliding := 0
	for _, e := range entries {
		if _, found := index.AnyLookalike(e.Value, e.Tenant); found {
			colliding++
		}
	}
	t.Logf("%d of %d entries (%.2f%%) collide with another owner's", colliding, len(entries), 100*float64(colliding)/float64(len(entries)))
	assert.LessOrEqual(t, float64(colliding), 0.005*float64(len(entries)))
}

func TestEveryEntryIsFoundAsTheIndexGrows(t *testing.T) {
	index := senderindex.New()
	var questions []senderindex.Question
	for i := range 30_000 {
		e := entry(fmt.Sprint("N", i))
		e.OrgName = e.Value.String()
		index.Put(e)
		questions = append(questions, senderindex.Question{SenderID: e.OrgName, Tenant: owner}, senderindex.Question{SenderID: fmt.Sprint("X", i), Tenant: owner})
	}
	for i, answer := range index.VerifyAll(questions, fresh) {
		if registered := i%2 == 0; answer.Allowed() != registered || registered && answer.OrgName != questions[i].SenderID {
			t.Fatalf("%s got %+v", questions[i].SenderID, answer)
		}
	}
}
