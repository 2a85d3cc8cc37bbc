package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

func lostCommand() *cobra.Command {
	var configPath string
	var acknowledge bool
	cmd := &cobra.Command{
		Use:   "lost",
		Short: "List the writes that a failover or a restore has lost",
		Long: `List the writes that a failover or a restore has lost, and whether each was put back.

Set BONAFIDE_POSTGRES_URL to the role that provisioned the services. With --json,
each lost change comes with its whole event.`,
		Args: cobra.NoArgs,
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		p.use(cmd)
		return showLost(cmd.Context(), p, configPath, acknowledge)
	}
	addConfigFlag(cmd, &configPath)
	cmd.Flags().BoolVar(&acknowledge, "acknowledge", false, "list them for the last time, which ends the alert")
	return cmd
}

func showLost(ctx context.Context, p *printer, configPath string, acknowledge bool) error {
	shared, err := loadShared(configPath)
	if err != nil {
		return err
	}
	db, err := postgres.Open(ctx, shared.Postgres)
	if err != nil {
		return err
	}
	defer db.Close()
	losses, unreadable, err := lostwrites.List(ctx, db)
	if err != nil {
		return err
	}
	if len(unreadable) > 0 {
		_, _ = fmt.Fprintf(p.log, "This role cannot look into %s.\n", strings.Join(unreadable, ", "))
	}
	if err := printLost(p, losses); err != nil || !acknowledge {
		return err
	}
	return lostwrites.Acknowledge(ctx, db, losses)
}

func printLost(p *printer, losses []lostwrites.Loss) error {
	switch {
	case p.asJSON:
		return printJSON(p, append([]lostwrites.Loss{}, losses...))
	case len(losses) == 0:
		p.printf("No lost write is waiting to be acknowledged.\n")
		return nil
	}
	p.printTable(tableOf([]string{"WRITTEN", "SCHEMA", "PUT BACK", "WHAT", "OF"}, losses, func(loss lostwrites.Loss) []string {
		putBack := "no"
		if loss.Restored {
			putBack = "yes"
		}
		return []string{timeText(loss.WrittenAt), loss.Schema, putBack, loss.Detail, subjectOfLoss(loss)}
	}))
	return nil
}

// subjectOfLoss returns the first field of an event that says what it is about.
func subjectOfLoss(loss lostwrites.Loss) (text string) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(loss.Event, &fields) != nil {
		return ""
	}
	for _, name := range []string{"value", "partyId", "party_id", "verificationId", "exportId", "tenantId"} {
		if json.Unmarshal(fields[name], &text) == nil {
			return text
		}
	}
	return ""
}
