package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

// call is one run of a command that talks to a gateway.
type call struct {
	client apiclient.Client
	// local is the `bonafide up` that was found, or zero if the user named a server.
	local stackfile.Stack
	args  []string
	// out takes the answer, and log the progress.
	out, log io.Writer
	asJSON   bool
}

// remote completes a command that talks to a gateway: one that the user names, or
// else a local `bonafide up`, as its administrator.
func remote(cmd *cobra.Command, run func(context.Context, *call) error) *cobra.Command {
	var c call
	var dir string
	cmd.Flags().StringVar(&c.client.URL, "url", "", "the gateway (or $"+settings.URLVariable+"; default: a local bonafide up)")
	cmd.Flags().StringVar(&c.client.Key, "key", "", "an API key (or $"+settings.APIKeyVariable+", which other users cannot see)")
	cmd.Flags().BoolVar(&c.asJSON, "json", false, "print JSON")
	addDataFlag(cmd, &dir)
	if cmd.Args == nil {
		cmd.Args = cobra.NoArgs
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		c.args, c.out, c.log = args, cmd.OutOrStdout(), cmd.ErrOrStderr()
		c.client.URL = cmp.Or(c.client.URL, os.Getenv(settings.URLVariable))
		c.client.Key = cmp.Or(c.client.Key, os.Getenv(settings.APIKeyVariable))
		if c.client.URL == "" {
			if c.local, err = stackfile.Find(dir); err != nil {
				return fmt.Errorf("%w; start one with `bonafide up`, or name a gateway with --url", err)
			}
			c.client = apiclient.Client{URL: c.local.URL, Key: cmp.Or(c.client.Key, c.local.Keys.Admin)}
		}
		return run(cmd.Context(), &c)
	}
	return cmd
}

func addDataFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "data", os.Getenv(settings.DataVariable), "the data folder of a local bonafide up (default: the nearest "+stackfile.DefaultDir+")")
}

func (c *call) printf(format string, args ...any) { _, _ = fmt.Fprintf(c.out, format, args...) }

func printJSON[T any](c *call, value T) error {
	encoder := json.NewEncoder(c.out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// show prints a reply: whole with --json, and otherwise through describe.
func show[T any](c *call, reply json.RawMessage, describe func(T)) error {
	if c.asJSON {
		return printJSON(c, reply)
	}
	var decoded T
	if err := json.Unmarshal(reply, &decoded); err != nil {
		return err
	}
	describe(decoded)
	return nil
}

// showList prints every page of a list: whole with --json, and otherwise as a table.
func showList[Item any](ctx context.Context, c *call, path string, query url.Values, header []string, row func(Item) []string) error {
	items, err := apiclient.List[json.RawMessage](ctx, c.client, path, query)
	if err != nil {
		return err
	}
	all, err := json.Marshal(items)
	if err != nil {
		return err
	}
	return show(c, all, func(items []Item) {
		rows := [][]string{header}
		for _, item := range items {
			rows = append(rows, row(item))
		}
		c.printTable(rows)
	})
}

func (c *call) printTable(rows [][]string) {
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cmp.Or(printable(cell), "-")
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush()
}

// printable keeps other people's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
