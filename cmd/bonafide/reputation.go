package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func reputationCommand() *cobra.Command {
	return family("reputation", "Explain and recompute scores",
		remote(&cobra.Command{
			Use:   "show SENDER_ID",
			Short: "Show the score, factors and trend of a sender ID, given its value or internal id",
			Args:  cobra.ExactArgs(1),
		}, showReputation),
		remote(&cobra.Command{Use: "recompute", Short: "Recompute every score, and wait for it"}, recomputeReputation),
	)
}

func showReputation(ctx context.Context, c *call) error {
	reply, err := fetchSender(ctx, c, "/reputation")
	if err != nil {
		return err
	}
	if c.asJSON {
		return printJSON(c.printer, reply)
	}
	var reputation senderv1.GetReputationResponse
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(reply, &reputation); err != nil {
		return err
	}
	printReputation(c, &reputation)
	return nil
}

func printReputation(c *call, reputation *senderv1.GetReputationResponse) {
	computed := "not yet computed"
	if at := reputation.GetLastComputedAt(); at != nil {
		computed = "computed " + at.AsTime().Format(time.RFC3339)
	}
	c.printf("Score %d, %s\n\n", reputation.GetScore(), computed)
	f := reputation.GetFactors()
	if f == nil {
		c.printf("There are no factors or trend, because the reputation worker did not answer.\n")
		return
	}
	points := func(x float64) string { return fmt.Sprintf("%+.2f", x) }
	c.printTable([][]string{
		{"FACTOR", "POINTS", "LAST 7 DAYS"},
		{"base", points(f.GetBase()), ""},
		{"delivery", points(f.GetDelivery()), fmt.Sprintf("%d of %d delivered", f.GetDeliveredCount(), f.GetSubmittedCount())},
		{"fraud", points(f.GetFraud()), fmt.Sprintf("scores sum to %g", f.GetFraudScoreSum())},
		{"blocks", points(f.GetBlocks()), fmt.Sprintf("%d blocked", f.GetBlockedCount())},
		{"complaints", points(f.GetComplaints()), fmt.Sprintf("%d received", f.GetComplaintCount())},
	})

	if earlier := f.GetEarlierSubmittedCount(); earlier > 0 {
		c.printf("\nBlocks and complaints are also weighed against %d messages from before the reactivation.\n", earlier)
	}
	before := reputation.GetBeforeActivation()
	early := earlyConduct{before.GetSubmittedCount(), before.GetBlockedCount(), before.GetComplaintCount(), before.GetFraudScoreSum()}
	if text := early.String(); text != "" {
		c.printf("\nBefore activation: %s.\n", text)
	}

	// Days with the same score share a line.
	rows := [][]string{{"FROM", "TO", "SCORE"}}
	for _, point := range reputation.GetTrend90D() {
		if last, score := rows[len(rows)-1], strconv.Itoa(int(point.GetScore())); last[2] == score {
			last[1] = point.GetDate()
		} else {
			rows = append(rows, []string{point.GetDate(), point.GetDate(), score})
		}
	}
	c.printf("\n")
	c.printTable(rows)
}

// earlyConduct is what was reported of a sender before its first activation.
type earlyConduct struct {
	Submitted     int64 `json:"submittedCount,string"`
	Blocked       int64 `json:"blockedCount,string"`
	Complaints    int64 `json:"complaintCount,string"`
	FraudScoreSum float64
}

func (e earlyConduct) String() string {
	if e == (earlyConduct{}) {
		return ""
	}
	return fmt.Sprintf("%d submitted, %d blocked, %d complaints, fraud scores of %g; none of it is in the score",
		e.Submitted, e.Blocked, e.Complaints, e.FraudScoreSum)
}

func recomputeReputation(ctx context.Context, c *call) error {
	const recomputes = "/v1/admin/reputation/recomputes"
	type recompute struct {
		RecomputeID, State string
		Scored, Changed    int64
	}
	reply, err := apiclient.Post[json.RawMessage](ctx, c.client, recomputes, apiclient.None{})
	for err == nil {
		var run recompute
		if err := json.Unmarshal(reply, &run); err != nil {
			return err
		}
		if run.State == "DONE" {
			return show(c, reply, func(run recompute) { c.printf("Scores recomputed: %d. Changed: %d.\n", run.Scored, run.Changed) })
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("stopped waiting; the recompute %s goes on", run.RecomputeID)
		case <-time.After(500 * time.Millisecond):
		}
		reply, err = apiclient.Get[json.RawMessage](ctx, c.client, recomputes+"/"+run.RecomputeID)
	}
	return err
}
