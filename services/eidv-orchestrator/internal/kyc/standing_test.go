package kyc

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var someOutcomes = []Outcome{
	{Status: Verified}, {Status: Verified}, {Status: PendingEDD, PendingReason: LowConfidence},
	{Status: Failed, FailureReason: BiometricMismatch}, {Status: Failed, FailureReason: WatchlistHit},
	{Status: Failed, FailureReason: UnsupportedDocument}, {Status: Failed, FailureReason: ExpiredDocument},
	{Status: PendingEDD, PendingReason: ProviderExhausted},
}

// With time passing, so that passes expire. The service's own test adds people and replays.
func TestStandingOverRandomHistories(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(8, 13))
	for range 2000 {
		var history History
		now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
		for submission := range int64(10) {
			now = now.AddDate(0, random.IntN(10), 1)
			outcome, before, hits := someOutcomes[random.IntN(len(someOutcomes))], history.Standing(), history.OpenHits()
			check := Check{
				ID: uuid.New(), Submission: submission, Status: outcome.Status, Judged: outcome.Judged(),
				Hit: outcome.FailureReason == WatchlistHit, DecidedAt: now, ExpiresAt: now.AddDate(1, 0, 0),
			}
			if check.Judged && !check.Hit && len(hits) > 0 && random.IntN(2) == 0 {
				check.Clears, hits = []uuid.UUID{hits[0].ID}, hits[1:]
			}
			history = append(history, check)
			after := history.Standing()

			switch {
			case check.Hit || len(hits) > 0:
				require.True(t, after.Hit, history)
			case check.Judged:
				require.Equal(t, check.ID, after.ID, history)
			case before.Status == Verified && now.Before(before.ExpiresAt):
				require.Equal(t, before.ID, after.ID, history)
			case before.Status == Failed:
				require.Equal(t, Failed, after.Status, history)
			default:
				require.Equal(t, check.ID, after.ID, history)
			}
			random.Shuffle(len(history), func(i, j int) { history[i], history[j] = history[j], history[i] })
			require.Equal(t, after.ID, history.Standing().ID, "the order of the history decided")
		}
	}
}

func TestSameCustomer(t *testing.T) {
	t.Parallel()
	listed := Customer{FirstName: "Anne-Marie", LastName: "Pōmare", DateOfBirth: "1987-04-23"}
	for other, want := range map[Customer]bool{
		{"ANNE", "MARIE", "Pomare", "1987-04-23"}:      true,
		{"Anne-Marie", "", "Pōmare", "1987-04-24"}:     false,
		{"Annemarie", "", "Pōmare", "1987-04-23"}:      false,
		{"Anne", "", "Pōmare", "1987-04-23"}:           false,
		{"Anne-Marie", "Jane", "Pōmare", "1987-04-23"}: false,
	} {
		assert.Equal(t, want, listed.Same(other), other)
	}
}

func TestParsePeriod(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]Period{
		"0": {}, "30d": {Days: 30}, "1 day after check": {Days: 1}, "18 Months": {Months: 18}, " 7  years after end": {Months: 84, FromEnd: true},
	} {
		got, err := ParsePeriod(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "7", "-1 days", "6m", "1.5 years", "99999 years", "7 years after birth"} {
		_, err := ParsePeriod(text)
		assert.Error(t, err, text)
	}
}
