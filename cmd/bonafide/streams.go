package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/streams"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

type rewindReport struct {
	DryRun bool `json:"dryRun"`
	// LostEvents counts the orphans by subject.
	LostEvents map[string]int `json:"lostEvents"`
	Consumers  []string       `json:"consumers"`
}

func streamsCommand() *cobra.Command {
	var configPath, savePath string
	var since moment
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "rewind --since TIME --save FILE",
		Short: "Make the streams agree with a database that was restored to an earlier point",
		Long: `Make the streams agree with a database that was restored to an earlier point.

It saves and then deletes our events of which the database has no record, and
resets our consumers. Other systems' events and consumers are left alone.

Set BONAFIDE_POSTGRES_URL to the restored database, as the role that provisioned
the services, and log in to NATS as a user that may manage streams.`,
		Args: cobra.NoArgs,
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p.use(cmd)
		report, err := rewind(cmd.Context(), configPath, since.at, savePath)
		if err != nil {
			return err
		}
		return report.print(p, savePath)
	}
	addConfigFlag(cmd, &configPath)
	cmd.Flags().Var(&since, "since", "when the backup began, or any earlier time")
	cmd.Flags().Var((*filterText)(&savePath), "save", "a new file for the events that are deleted, as JSON lines")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "count them, and change nothing")
	_ = cmd.MarkFlagRequired("since")
	cmd.MarkFlagsOneRequired("save", "dry-run")
	cmd.MarkFlagsMutuallyExclusive("save", "dry-run")
	return family("streams", "Repair the event streams", cmd)
}

// rewind changes nothing unless it has a place to save what it deletes.
func rewind(ctx context.Context, configPath string, since time.Time, savePath string) (report rewindReport, err error) {
	shared, err := loadShared(configPath)
	if err != nil {
		return report, err
	}
	db, err := postgres.Open(ctx, shared.Postgres)
	if err != nil {
		return report, err
	}
	defer db.Close()
	connecting, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	bus, err := streams.Connect(connecting, "operator", shared.NATS)
	if err != nil {
		return report, fmt.Errorf("connect to NATS: %w", err)
	}
	defer bus.Close()

	plan, err := streams.PlanRewind(ctx, db, bus.JetStream, since)
	if err != nil {
		return report, err
	}
	report = rewindReport{DryRun: savePath == "", LostEvents: map[string]int{}, Consumers: plan.Consumers()}
	for _, orphan := range plan.Orphans {
		report.LostEvents[orphan.Subject]++
	}
	if report.DryRun {
		return report, nil
	}
	if err := saveOrphans(savePath, plan.Orphans); err != nil {
		return report, fmt.Errorf("nothing was changed: %w", err)
	}
	if err := plan.Apply(ctx); err != nil {
		return report, fmt.Errorf("%w; keep %s, and run this again with another --save", err, savePath)
	}
	return report, nil
}

// saveOrphans never replaces a file, which may be an earlier run's only copy.
func saveOrphans(path string, orphans []streams.Orphan) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	for i := 0; i < len(orphans) && err == nil; i++ {
		err = json.NewEncoder(buffered).Encode(orphans[i])
	}
	return errors.Join(err, buffered.Flush(), file.Sync(), file.Close())
}

func (r rewindReport) print(p *printer, savePath string) error {
	if p.asJSON {
		return printJSON(p, r)
	}
	total := 0
	p.printTable(tableOf([]string{"SUBJECT", "LOST"}, slices.Sorted(maps.Keys(r.LostEvents)), func(subject string) []string {
		total += r.LostEvents[subject]
		return []string{subject, strconv.Itoa(r.LostEvents[subject])}
	}))
	if r.DryRun {
		p.printf("Dry run, nothing was changed. Events to delete: %d. Consumers to reset: %d.\n", total, len(r.Consumers))
	} else {
		p.printf("Events deleted: %d, and saved in %s. Consumers reset: %d.\n", total, savePath, len(r.Consumers))
	}
	return nil
}
