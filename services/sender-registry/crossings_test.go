package senderregistry_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

func TestAScoreThatCrossesAThresholdIsInTheNextSnapshot(t *testing.T) {
	r := newRegistry(t)
	snapshots := senderv1connect.NewSnapshotServiceClient(r.Client(r.cfg.Listen, testenv.Staff("exporter", auth.RoleService)), "http://"+r.cfg.Listen)
	var revision, sequence int64
	take := func(request *senderv1.StreamSnapshotRequest) (scores []int32) {
		stream, err := snapshots.StreamSnapshot(t.Context(), request)
		require.NoError(t, err)
		for stream.Receive() {
			revision = stream.Msg().GetRevision()
			for _, row := range stream.Msg().GetRows() {
				scores = append(scores, row.GetReputationScore())
				assert.GreaterOrEqual(t, row.GetUpdatedAtMicros(), request.GetUpdatedFrom().AsTime().UnixMicro())
			}
		}
		require.NoError(t, stream.Err())
		return scores
	}
	r.imported(r.owner, "ACME")
	s, imported := r.find("ACME"), r.Clock.Now()
	take(&senderv1.StreamSnapshotRequest{})
	expect := func(score int32, exported ...int32) {
		t.Helper()
		r.advance(time.Hour)
		sequence++
		r.deliverScore(s, &reputationv1.ComputedScore{Score: &score, Sequence: sequence})
		assert.Equal(t, exported, take(&senderv1.StreamSnapshotRequest{AfterRevision: revision}), "the daily export, at %d", score)
		assert.Equal(t, exported, take(&senderv1.StreamSnapshotRequest{UpdatedFrom: timestamppb.New(r.Clock.Now())}), "a period, at %d", score)
	}

	expect(69)
	expect(32, 32)
	expect(30)
	expect(50, 50)
	expect(90, 90)
	assert.Len(t, take(&senderv1.StreamSnapshotRequest{UpdatedTo: timestamppb.New(imported.Add(time.Second))}), 1, "it stays in the period of its import")
	assert.Equal(t, s.Version, r.find("ACME").Version)

	// This is all that an earlier release stores of a score.
	_, err := r.Superuser().Exec(t.Context(), `UPDATE sender_registry.scores SET score = 40`)
	require.NoError(t, err)
	expect(40, 40)
}
