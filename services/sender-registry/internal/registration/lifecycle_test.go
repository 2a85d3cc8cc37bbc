package registration_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	reg "github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// edges is the state diagram, written out apart from the code under test.
var edges = map[string]map[reg.State]reg.State{
	"claim":        {reg.Submitted: reg.KYCReview, reg.KYCReview: reg.KYCReview},
	"lapse":        {reg.KYCReview: reg.Submitted},
	"assign":       {reg.Submitted: reg.KYCReview, reg.KYCReview: reg.KYCReview},
	"releaseClaim": {reg.KYCReview: reg.Submitted},
	"answer":       {reg.InfoRequested: reg.Submitted},
	"withdraw": {
		reg.Submitted: reg.KYCRejected, reg.KYCReview: reg.KYCRejected, reg.InfoRequested: reg.KYCRejected,
		reg.KYCApproved: reg.KYCRejected, reg.Verified: reg.KYCRejected,
	},
	"approve":     {reg.KYCReview: reg.KYCApproved},
	"reject":      {reg.KYCReview: reg.KYCRejected},
	"abandon":     {reg.InfoRequested: reg.KYCRejected, reg.KYCApproved: reg.KYCRejected, reg.Verified: reg.KYCRejected},
	"requestInfo": {reg.KYCReview: reg.InfoRequested},
	"addDocuments": {
		reg.InfoRequested: reg.Submitted, reg.Submitted: reg.Submitted, reg.KYCApproved: reg.KYCApproved,
		reg.Verified: reg.Verified, reg.Active: reg.Active, reg.Suspended: reg.Suspended,
	},
	"prove":      {reg.KYCApproved: reg.Verified, reg.Verified: reg.Verified, reg.Active: reg.Active, reg.Suspended: reg.Suspended},
	"activate":   {reg.Verified: reg.Active},
	"suspend":    {reg.Active: reg.Suspended},
	"reactivate": {reg.Suspended: reg.Active},
	"revoke":     {reg.Active: reg.Revoked, reg.Suspended: reg.Revoked},
	"release":    {reg.Revoked: reg.Revoked},
}

func TestTheStateMachine(t *testing.T) {
	const claimFor = time.Hour
	var actions []string
	for action := range edges {
		actions = append(actions, action)
	}
	// Most walks would otherwise end early, in a rejection.
	actions = append(actions, slices.Repeat([]string{"claim", "approve", "prove", "activate"}, 5)...)
	slices.Sort(actions)
	reached := map[reg.State]bool{}

	seeded.Check(t, func(t *rapid.T) {
		now := time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)
		required := reg.Requirements{Level: rapid.SampledFrom(reg.Levels[2:]).Draw(t, "required"), Signatory: rapid.Bool().Draw(t, "needs a signatory")}
		r := reg.Submit(senderid.Value{'A'}, reg.Applicant{TenantID: uuid.New()}, required, now, now)
		var claimant string
		var claimEnds, revokedAt time.Time

		for range 150 {
			now = now.Add(rapid.SampledFrom([]time.Duration{0, 0, 0, 0, time.Minute, claimFor, reg.Reservation - time.Minute}).Draw(t, "wait"))
			action, reviewer := rapid.SampledFrom(actions).Draw(t, "action"), rapid.SampledFrom([]string{"first", "second"}).Draw(t, "reviewer")
			before, claimed := r, now.Before(claimEnds) && r.State == reg.KYCReview
			next, allowed := edges[action][r.State]

			var err error
			switch action {
			case "claim":
				allowed, err = allowed && (!claimed || claimant == reviewer), r.Claim(reviewer, now, claimFor)
				if err == nil {
					claimant, claimEnds = reviewer, now.Add(claimFor)
				}
			case "assign":
				if err = r.Assign(reviewer, now, claimFor); err == nil {
					claimant, claimEnds = reviewer, now.Add(claimFor)
				}
			case "releaseClaim":
				isAdmin := rapid.Bool().Draw(t, "by an admin")
				allowed, err = allowed && (!claimed || claimant == reviewer || isAdmin), r.ReleaseClaim(reviewer, isAdmin, now)
			case "answer":
				err = r.TakeAnswer(now)
			case "withdraw":
				err = r.WithdrawApplication("", now)
			case "lapse":
				allowed, err = allowed && !claimed, r.LapseClaim(now)
			case "approve":
				allowed, err = allowed && claimed && claimant == reviewer, r.Approve(reviewer, "", now)
			case "reject":
				allowed, err = allowed && claimed && claimant == reviewer, r.Reject(reviewer, "why", now)
			case "requestInfo":
				allowed, err = allowed && claimed && claimant == reviewer, r.RequestInfo(reviewer, "why", nil, now)
			case "abandon":
				err = r.Abandon("why", now)
			case "addDocuments":
				err = r.TakeDocuments(now)
			case "prove":
				_, err = r.Prove(rapid.SampledFrom(reg.Levels).Draw(t, "level"), "", now)
			case "activate":
				signatory := rapid.Bool().Draw(t, "signatory verified")
				allowed = allowed && slices.Index(reg.Levels, r.Level) >= slices.Index(reg.Levels, required.Level) && (signatory || !required.Signatory)
				err = r.Activate(signatory, now)
			case "suspend":
				err = r.Suspend("why", now)
			case "reactivate":
				err = r.Reactivate("why", now)
			case "revoke":
				if err = r.Revoke("why", now); err == nil {
					revokedAt = now
				}
			case "release":
				allowed = allowed && r.ReleasedAt == nil && now.Sub(revokedAt) >= 365*24*time.Hour
				err = r.Release(now)
			}

			require.Equal(t, allowed, err == nil, "%s from %s: %v", action, before.State, err)
			if err != nil {
				require.Equal(t, before, r, "a refused transition changes nothing")
				continue
			}
			reached[r.State] = true
			require.Equal(t, next, r.State)
			require.True(t, r.Level.AtLeast(before.Level), "a level is never lowered")
			require.Equal(t, r.State == reg.Submitted || r.State == reg.KYCReview, r.ReviewDueAt != nil)
			require.Equal(t, r.State == reg.KYCReview, r.ClaimedBy != "")
			require.Equal(t, r.State == reg.KYCRejected || action == "release", r.ReleasedAt != nil)
			if r.State == reg.Active {
				require.NotNil(t, r.KYCApprovedAt)
				require.True(t, r.Level.AtLeast(required.Level))
			}
		}
	})
	assert.Len(t, reached, len(reg.States), "the walks cover every state")
}

func TestBusinessDays(t *testing.T) {
	zone := func(name string) *time.Location {
		location, err := time.LoadLocation(name)
		require.NoError(t, err)
		return location
	}
	western := []time.Weekday{time.Saturday, time.Sunday}
	for name, test := range map[string]struct {
		calendar    reg.Calendar
		start, want string
	}{
		"over a weekend":  {reg.Calendar{Zone: time.UTC, Weekend: western}, "2026-03-04T10:00:00Z", "2026-03-11T10:00:00Z"},
		"from a Saturday": {reg.Calendar{Zone: time.UTC, Weekend: western}, "2026-03-07T10:00:00Z", "2026-03-16T00:00:00Z"},
		"over a holiday":  {reg.Calendar{Zone: time.UTC, Weekend: western, Holidays: []string{"2026-03-06"}}, "2026-03-04T10:00:00Z", "2026-03-12T10:00:00Z"},
		"Friday off":      {reg.Calendar{Zone: zone("Asia/Kabul"), Weekend: []time.Weekday{time.Friday}}, "2026-03-04T10:00:00Z", "2026-03-10T10:00:00Z"},
		"already Saturday there, and the clocks change": {
			reg.Calendar{Zone: zone("Pacific/Auckland"), Weekend: western}, "2026-03-27T12:00:00Z", "2026-04-05T12:00:00Z",
		},
	} {
		start, err := time.Parse(time.RFC3339, test.start)
		require.NoError(t, err)
		assert.Equal(t, test.want, test.calendar.After(start, 5).Format(time.RFC3339), name)
	}
}
