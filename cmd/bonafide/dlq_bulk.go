package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
)

func dlqReplayCommand() *cobra.Command {
	bulk := &dlqBulk{verb: "replay", do: func(ctx context.Context, c *call, id string) (dlqResult, error) {
		return apiclient.Post[dlqResult](ctx, c.client, dlqPathOf(id)+"/replay", apiclient.None{})
	}}
	return bulk.command(&cobra.Command{
		Use:   "replay [ID...]",
		Short: "Replay dead letters, by id or by filter; exits 3 if any is left",
		Example: "  bonafide dlq replay --country NG --reason unavailable --dry-run\n" +
			"  bonafide dlq replay --consumer sid-registry-scores --since 2h",
	}, "reason")
}

func dlqDiscardCommand() *cobra.Command {
	var body struct {
		Reason string `json:"reason"`
	}
	bulk := &dlqBulk{verb: "discard", do: func(ctx context.Context, c *call, id string) (dlqResult, error) {
		discarded, err := apiclient.Post[dlqLetter](ctx, c.client, dlqPathOf(id)+"/discard", body)
		return dlqResult{ID: discarded.ID, Status: discarded.State}, err
	}}
	bulk.check = func() error {
		// Meant as the filter that list has, it would discard more than was listed.
		word := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(body.Reason)))
		if slices.Contains([]string{"", deadletter.ReasonUnavailable, deadletter.ReasonNotFound, "poison"}, word) {
			return errors.New("--reason says why you discard them; to pick them by how they failed, use --failed-as")
		}
		return nil
	}
	cmd := bulk.command(&cobra.Command{
		Use:     "discard [ID...] --reason TEXT",
		Short:   "Give up dead letters, by id or by filter; exits 3 if any is left",
		Example: `  bonafide dlq discard --consumer sid-registry-scores --until 7d --reason "Newer scores have arrived"`,
	}, "failed-as")
	cmd.Flags().StringVar(&body.Reason, "reason", "", "why, for the audit trail, which keeps it for good: leave personal data out")
	_ = cmd.MarkFlagRequired("reason")
	return cmd
}

// dlqBulk is a command that does one thing to each of some dead letters.
type dlqBulk struct {
	verb string
	do   func(ctx context.Context, c *call, id string) (dlqResult, error)
	// check, if set, judges the command's own flags.
	check func() error

	filter      dlqFilter
	all, dryRun bool
	parallel    int
}

// dlqResult is what became of one dead letter.
type dlqResult struct {
	ID             string `json:"dlqId"`
	Status         string `json:"status"`
	VerificationID string `json:"verificationId,omitempty"`
	Reason         string `json:"reason,omitempty"`
	// Error is the server's refusal.
	Error string `json:"error,omitempty"`
}

func (b *dlqBulk) command(cmd *cobra.Command, reasonFlag string) *cobra.Command {
	b.filter.addFlags(cmd, reasonFlag)
	cmd.Flags().BoolVar(&b.all, "all", false, "every pending dead letter")
	cmd.Flags().BoolVar(&b.dryRun, "dry-run", false, "list them, and change nothing")
	cmd.Flags().IntVar(&b.parallel, "parallel", 4, "how many to work on at once")
	cmd.Args = func(_ *cobra.Command, ids []string) error {
		filtered := b.all || len(b.filter.query()) > 0
		switch {
		case len(ids) > 0 && filtered:
			return errors.New("give ids or filters, not both")
		case len(ids) == 0 && !filtered:
			return fmt.Errorf("say what to %s: ids, filters or --all", b.verb)
		case b.parallel < 1 || b.parallel > 64:
			return errors.New("--parallel must be from 1 to 64")
		case b.check != nil:
			return b.check()
		}
		return nil
	}
	return remote(cmd, b.run)
}

func (b *dlqBulk) run(ctx context.Context, c *call) error {
	ids := c.args
	if len(ids) == 0 || b.dryRun {
		letters, err := b.pick(ctx, c)
		if err != nil {
			return err
		}
		if b.dryRun {
			return b.printPlan(c, letters)
		}
		for _, picked := range letters {
			ids = append(ids, picked.ID)
		}
	}
	results, err := b.doAll(ctx, c, ids)
	if err != nil && len(results) == 0 {
		return err
	}
	if err := errors.Join(err, dlqPrintResults(c, results)); err != nil {
		return fmt.Errorf("stopped after %d of %d, and is safe to run again: %w", len(results), len(ids), err)
	}
	if slices.ContainsFunc(results, func(result dlqResult) bool { return result.Error != "" }) {
		return errNegative
	}
	return nil
}

// pick returns the dead letters that were named, or else the pending ones that
// match, oldest first. It asks for no payload, since views of those are audited.
func (b *dlqBulk) pick(ctx context.Context, c *call) (letters []dlqLetter, err error) {
	query := b.filter.query()
	if len(c.args) == 0 {
		query.Set("state", "pending")
		letters, _, err = apiclient.First[dlqLetter](ctx, c.client, dlqPath, query, 0)
		slices.Reverse(letters)
		return letters, err
	}
	for _, id := range c.args {
		query.Set("dlqId", id)
		named, _, err := apiclient.First[dlqLetter](ctx, c.client, dlqPath, query, 1)
		if err != nil {
			return nil, err
		}
		if len(named) == 0 || strings.TrimSpace(id) == "" {
			return nil, fmt.Errorf("no such dead letter: %q", id)
		}
		letters = append(letters, named...)
	}
	return letters, nil
}

func (b *dlqBulk) printPlan(c *call, letters []dlqLetter) error {
	results, rows := []dlqResult{}, [][]string{dlqHeader}
	for _, picked := range letters {
		rows = append(rows, picked.row())
		if picked.State == "pending" {
			results = append(results, dlqResult{ID: picked.ID, Status: "would_" + b.verb, Reason: picked.Reason})
		}
	}
	if c.asJSON {
		return printJSON(c.printer, dlqReport{DryRun: true, Counts: dlqCount(results), Results: results})
	}
	c.printTable(rows)
	c.printf("Dry run, nothing was changed. It would %s %d.\n", b.verb, len(results))
	return nil
}

// doAll returns the results in the order of ids. It goes on after a refusal that
// is about one dead letter, and stops at any other failure.
func (b *dlqBulk) doAll(ctx context.Context, c *call, ids []string) ([]dlqResult, error) {
	if len(ids) == 0 {
		return []dlqResult{}, nil
	}
	results := make([]dlqResult, len(ids))
	progress := c.progressBar(len(ids), "dead letters")
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(b.parallel)
	firstDone := make(chan struct{})
	for i := 0; i < len(ids) && groupCtx.Err() == nil; i++ {
		group.Go(func() (err error) {
			if i == 0 {
				defer close(firstDone)
			}
			results[i], err = b.doOne(groupCtx, c, ids[i])
			_ = progress.Add(1)
			return err
		})
		// The first goes alone: a recovering provider's breaker admits one probe.
		<-firstDone
	}
	err := cmp.Or(group.Wait(), ctx.Err())
	_ = progress.Clear()
	return slices.DeleteFunc(results, func(result dlqResult) bool { return result.Status == "" }), err
}

func (b *dlqBulk) doOne(ctx context.Context, c *call, id string) (dlqResult, error) {
	result, err := apiclient.Patiently(ctx, func() (dlqResult, error) { return b.do(ctx, c, id) })
	refusal, refused := errors.AsType[*apiclient.Error](err)
	if !refused || refusal.Status == http.StatusUnauthorized || refusal.Status == http.StatusForbidden {
		return result, err
	}
	// A detail that is absent leaves its field as it is.
	result = dlqResult{ID: id, Status: "error", Error: refusal.Error()}
	_ = json.Unmarshal(refusal.Details["status"], &result.Status)
	_ = json.Unmarshal(refusal.Details["reason"], &result.Reason)
	return result, nil
}

type dlqReport struct {
	DryRun  bool           `json:"dryRun"`
	Counts  map[string]int `json:"counts"`
	Results []dlqResult    `json:"results"`
}

func dlqCount(results []dlqResult) map[string]int {
	counts := map[string]int{}
	for _, result := range results {
		counts[result.Status]++
	}
	return counts
}

func dlqPrintResults(c *call, results []dlqResult) error {
	counts := dlqCount(results)
	if c.asJSON {
		return printJSON(c.printer, dlqReport{Counts: counts, Results: results})
	}
	if len(results) == 0 {
		c.printf("No pending dead letter matches.\n")
		return nil
	}
	rows := [][]string{{"ID", "STATUS", "VERIFICATION", "NOTE"}}
	for _, result := range results {
		rows = append(rows, []string{result.ID, result.Status, result.VerificationID, cmp.Or(result.Error, result.Reason)})
	}
	c.printTable(rows)
	var totals []string
	for _, status := range slices.Sorted(maps.Keys(counts)) {
		totals = append(totals, fmt.Sprintf("%d %s", counts[status], printable(status)))
	}
	c.printf("%s.\n", strings.Join(totals, ", "))
	return nil
}
