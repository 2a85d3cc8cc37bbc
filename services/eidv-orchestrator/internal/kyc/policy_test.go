package kyc

import (
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func evidence(issuer IssuerVerdict, image ImageVerdict, liveness float64, onFile int) Evidence {
	return Evidence{
		Issuer:     issuer,
		Biometrics: Biometrics{Image: image, Face: &Face{Spoofing: liveness, Matched: true}, Watchlist: NotListed},
		Bureau:     &BureauMatch{onFile > 0, onFile > 1, onFile > 2, onFile > 3},
	}
}

func TestTierFollowsEachBandToItsBoundaries(t *testing.T) {
	t.Parallel()
	clean, flagged := Outcome{Status: Verified, Tier: Standard}, Outcome{Status: Verified, Tier: Standard, Flagged: true, ReviewReason: LowScore}
	pending, failed := Outcome{Status: PendingEDD, Tier: Enhanced, PendingReason: LowConfidence}, Outcome{Status: Failed, FailureReason: DocumentRejected}
	for _, c := range []struct {
		evidence Evidence
		score    float64
		want     Outcome
	}{
		{evidence(Confirmed, ImageClear, 7, 4), 1, clean},
		{evidence(Confirmed, ImageClear, 0.92, 4), 0.976, clean},
		{evidence(Confirmed, ImageClear, 1, 2), 0.9, clean},
		{evidence(Confirmed, ImageCaution, 1, 4), 0.9, clean},
		{evidence(Confirmed, ImageCaution, 0.999, 4), 0.9, clean},
		{evidence(Confirmed, ImageCaution, 0.998, 4), 0.899, flagged},
		{evidence(Confirmed, ImageCaution, 0.995, 4), 0.899, flagged},
		{evidence(Confirmed, ImageCaution, 1, 0), 0.7, flagged},
		{evidence(Confirmed, ImageCaution, 0.997, 0), 0.699, pending},
		{evidence(CannotSay, ImageClear, 1, 4), 0.6, pending},
		{evidence(Confirmed, ImageSuspected, 1, 2), 0.5, pending},
		{evidence(Confirmed, ImageSuspected, 0.997, 2), 0.499, failed},
	} {
		got := Decide(c.evidence)
		c.want.Score, c.want.Scores = c.score, got.Scores
		assert.Equal(t, c.want, got)
	}
}

func TestOrderOfDecisionOverEveryCombination(t *testing.T) {
	t.Parallel()
	passing := &Face{Spoofing: 0.92, Matched: true}
	for _, issuer := range []IssuerVerdict{"", Confirmed, CannotSay, Denied} {
		for _, image := range []ImageVerdict{"", ImageClear, ImageCaution, ImageSuspected, ImageRejected} {
			for _, watchlist := range []WatchlistVerdict{"", NotListed, Listed} {
				for _, face := range []*Face{nil, passing, {Spoofing: 0.9199, Matched: true}, {Spoofing: 1}, {Spoofing: 1, Matched: true, Doubted: true}} {
					for _, bureau := range []*BureauMatch{nil, {true, true, true, true}} {
						e := Evidence{Issuer: issuer, Biometrics: Biometrics{Image: image, Face: face, Watchlist: watchlist}, Bureau: bureau}
						var want string
						switch {
						case watchlist == Listed:
							want = "FAILED WATCHLIST_HIT"
						case face != nil && face != passing:
							want = "FAILED BIOMETRIC_MISMATCH"
						case issuer == Denied || image == ImageRejected:
							want = "FAILED DOCUMENT_REJECTED"
						case issuer == "" || image == "" || watchlist == "" || face == nil || bureau == nil:
							want = "PENDING_EDD PROVIDER_EXHAUSTED"
						case issuer == CannotSay || image == ImageSuspected:
							want = "PENDING_EDD LOW_CONFIDENCE"
						default:
							want = "VERIFIED "
						}
						got := Decide(e)
						require.Equal(t, want, string(got.Status)+" "+string(got.FailureReason)+string(got.PendingReason), "%+v", e)
						require.True(t, got.Score >= 0 && got.Score <= 1)
					}
				}
			}
		}
	}
}

func TestDocumentIsValidThroughItsExpiryDayWhereItWasIssued(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		jurisdiction Jurisdiction
		state        string
		midnight     string
	}{
		{NZ, "", "2031-01-15T11:00:00Z"}, {AU, "", "2031-01-15T13:00:00Z"}, {AU, "QLD", "2031-01-15T14:00:00Z"}, {AU, "WA", "2031-01-15T16:00:00Z"},
	} {
		claim := Claim{Jurisdiction: c.jurisdiction, Document: Document{IssuingCountry: string(c.jurisdiction), ExpiryDate: "2031-01-15", State: c.state}}
		midnight, err := time.Parse(time.RFC3339, c.midnight)
		require.NoError(t, err)
		for now, want := range map[time.Time]FailureReason{midnight.Add(-time.Second): "", midnight: ExpiredDocument} {
			today, err := claim.LocalDate(now)
			require.NoError(t, err)
			outcome, _ := Screen(claim, true, today)
			assert.Equal(t, want, outcome.FailureReason, "%v at %v", c, now)
		}
	}
}
