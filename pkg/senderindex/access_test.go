package senderindex_test

import (
	"slices"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

func TestAccessAndEntriesMayComeInAnyOrder(t *testing.T) {
	delegate := uuid.New()
	seeded.Check(t, func(t *rapid.T) {
		source, follower := senderindex.New(), senderindex.New()
		var steps []func()
		disabled := map[uuid.UUID]bool{}
		for _, tenant := range []uuid.UUID{owner, delegate} {
			for i, off := range rapid.SliceOfN(rapid.Bool(), 0, 3).Draw(t, "disabled") {
				disabled[tenant] = off
				steps = append(steps, func() { source.SetAccess(senderindex.Access{Tenant: tenant, Disabled: off, Sequence: int64(i + 1)}) })
			}
		}
		last := entry("ACME")
		last.Delegates = []senderindex.Delegate{{Tenant: delegate}}
		standings := rapid.SampledFrom([]senderindex.Standing{senderindex.Active, senderindex.Suspended})
		for i, standing := range rapid.SliceOfN(standings, 1, 3).Draw(t, "standings") {
			last.Standing, last.Version = standing, int32(i+1)
			put := last
			steps = append(steps, func() { source.Put(put) })
		}
		steps = append(steps, func() { source.SetReputation(last.Value, last.ID, senderindex.Reputation{Revision: 1, Score: 70}) })

		var seen uint64
		for _, step := range rapid.Permutation(slices.Concat(steps, steps)).Draw(t, "order") {
			step()
			for batch := range source.ChangedSince(seen) {
				follower.Put(batch...)
			}
			seen, _ = source.Stamp()
		}
		for _, tenant := range []uuid.UUID{owner, delegate} {
			question := senderindex.Question{SenderID: "ACME", Tenant: tenant}
			want := last.Standing == senderindex.Active && !disabled[owner] && !disabled[tenant]
			require.Equal(t, want, source.Verify(question, fresh).Allowed())
			require.Equal(t, source.Verify(question, fresh), follower.Verify(question, fresh))
		}
	})
}
