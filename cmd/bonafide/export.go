package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

const exportsPath = "/v1/admin/exports"

type exportRecord struct {
	ExportID, State, Format, FileName, Day, From, To string
	RequestedBy, WaitingOn, SHA256Hex, KeyID         string
	AckReference                                     string
	CreatedAt                                        time.Time
	RowCount                                         int
	Deliveries                                       []exportDelivery
}

type exportDelivery struct {
	Target, State, AckReference, LastError, NextAttemptAt string
	Attempts                                              int
}

func exportPath(id string) string { return exportsPath + "/" + url.PathEscape(id) }

func exportCommand() *cobra.Command {
	showOne := remote(&cobra.Command{Use: "show ID", Short: "Show an export and its deliveries", Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		return showExport(ctx, c, c.args[0], false)
	})
	return family("export", "Make, fetch and check signed exports for the regulator",
		exportCreateCommand(), exportListCommand(), showOne, exportRetryCommand(), exportDownloadCommand(), exportVerifyCommand(), exportKeyCommand())
}

func exportCreateCommand() *cobra.Command {
	var request struct {
		From   string `json:"from"`
		To     string `json:"to"`
		Format string `json:"format"`
	}
	var wait bool
	cmd := remote(&cobra.Command{Use: "create", Short: "Export the registrations last changed in a range, or all of them"}, func(ctx context.Context, c *call) error {
		accepted, err := apiclient.Post[exportRecord](ctx, c.client, "/v1/admin/sender-ids/export", request)
		if err != nil {
			return err
		}
		return showExport(ctx, c, accepted.ExportID, wait)
	})
	cmd.Flags().StringVar(&request.From, "from", "", "the range's start, such as 2027-01-01 or 2027-01-01T09:00:00+01:00")
	cmd.Flags().StringVar(&request.To, "to", "", "the range's end, which it leaves out")
	cmd.Flags().StringVar(&request.Format, "format", "jsonl", "jsonl or csv")
	complete(cmd, "format", "jsonl", "csv")
	addExportWaitFlag(cmd, &wait)
	return cmd
}

func exportRetryCommand() *cobra.Command {
	var wait bool
	cmd := remote(&cobra.Command{Use: "retry ID", Short: "Start a failed export's delivery again", Args: cobra.ExactArgs(1)}, func(ctx context.Context, c *call) error {
		if _, err := apiclient.Post[apiclient.None](ctx, c.client, exportPath(c.args[0])+"/retry", apiclient.None{}); err != nil {
			return err
		}
		return showExport(ctx, c, c.args[0], wait)
	})
	addExportWaitFlag(cmd, &wait)
	return cmd
}

func addExportWaitFlag(cmd *cobra.Command, wait *bool) {
	cmd.Flags().BoolVar(wait, "wait", false, "wait until it is delivered; exits 3 if that is given up")
}

func exportListCommand() *cobra.Command {
	var state filterText
	var limit uint
	cmd := remote(&cobra.Command{Use: "list", Short: "List exports, newest first"}, func(ctx context.Context, c *call) error {
		header := []string{"ID", "CREATED", "STATE", "FORMAT", "ROWS", "COVERS", "RECEIPT"}
		return showList(ctx, c, exportsPath, url.Values{"state": {state.String()}}, limit, header, func(e exportRecord) []string {
			return []string{e.ExportID, timeText(e.CreatedAt), e.State, e.Format, strconv.Itoa(e.RowCount), e.covers(), e.AckReference}
		})
	})
	cmd.Flags().Var(&state, "state", "only QUEUED, SIGNED, DELIVERED or FAILED ones")
	addLimitFlag(cmd, &limit, 0)
	complete(cmd, "state", "QUEUED", "SIGNED", "DELIVERED", "FAILED")
	return cmd
}

func showExport(ctx context.Context, c *call, id string, wait bool) error {
	var reported string
	for {
		reply, err := apiclient.Get[json.RawMessage](ctx, c.client, exportPath(id))
		if err != nil {
			return err
		}
		var export exportRecord
		if err := json.Unmarshal(reply, &export); err != nil {
			return err
		}
		if !wait || export.atRest() {
			if err := show(c, reply, func(export exportRecord) { export.print(c) }); err != nil || !wait || export.State != "FAILED" {
				return err
			}
			return errNegative
		}
		if problem := export.problem(); problem != "" && problem != reported {
			reported = problem
			_, _ = fmt.Fprintf(c.log, "Export %s is held up, and will be tried again: %s\n", id, printable(problem))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// atRest reports whether nothing more will happen to the export by itself.
func (e exportRecord) atRest() bool {
	return e.State != "QUEUED" && !slices.ContainsFunc(e.Deliveries, func(d exportDelivery) bool { return d.State == "PENDING" })
}

func (e exportRecord) problem() string {
	problem := e.WaitingOn
	for _, delivery := range e.Deliveries {
		problem = cmp.Or(problem, delivery.LastError)
	}
	return problem
}

func (e exportRecord) covers() string {
	switch {
	case e.Day != "":
		return "daily, " + e.Day
	case e.From == "" && e.To == "":
		return "everything"
	}
	return cmp.Or(e.From, "the start") + " to " + cmp.Or(e.To, "now")
}

func (e exportRecord) print(c *call) {
	rows := [][]string{{"Export", e.ExportID}, {"State", e.State}, {"Covers", e.covers()}, {"Requested by", e.RequestedBy}}
	if e.WaitingOn != "" {
		rows = append(rows, []string{"Waiting on", e.WaitingOn})
	}
	if e.KeyID != "" {
		rows = append(rows, []string{"File", e.FileName}, []string{"Rows", strconv.Itoa(e.RowCount)}, []string{"SHA-256", e.SHA256Hex}, []string{"Key", e.KeyID})
	}
	c.printTable(rows)
	c.printSection(tableOf([]string{"TARGET", "STATE", "ATTEMPTS", "RECEIPT", "NEXT ATTEMPT", "LAST ERROR"}, e.Deliveries, func(d exportDelivery) []string {
		return []string{d.Target, d.State, strconv.Itoa(d.Attempts), d.AckReference, d.NextAttemptAt, d.LastError}
	}))
}
