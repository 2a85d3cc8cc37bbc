package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

// printer writes a command's answer. Nothing that passes through it can steer a terminal.
type printer struct {
	// out takes the answer, and log the progress.
	out, log io.Writer
	asJSON   bool
}

// newPrinter adds --json to a command. The printer is ready once use has been called.
func newPrinter(cmd *cobra.Command) *printer {
	p := &printer{}
	cmd.Flags().BoolVar(&p.asJSON, "json", false, "print JSON")
	return p
}

func (p *printer) use(cmd *cobra.Command) { p.out, p.log = cmd.OutOrStdout(), cmd.ErrOrStderr() }

func (p *printer) printf(format string, args ...any) {
	_, _ = io.WriteString(p.out, printableLines(fmt.Sprintf(format, args...)))
}

// printJSON escapes what a terminal would obey, which changes no value.
func printJSON[T any](p *printer, value T) error {
	encoded, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	escaped := make([]byte, 0, len(encoded)+1)
	for _, r := range string(encoded) {
		if r != '\n' && steers(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = append(escaped, string(r)...)
		}
	}
	_, err = p.out.Write(append(escaped, '\n'))
	return err
}

// show prints a reply: whole with --json, and otherwise through describe.
func show[T any](c *call, reply json.RawMessage, describe func(T)) error {
	if c.asJSON {
		return printJSON(c.printer, reply)
	}
	var decoded T
	if err := json.Unmarshal(reply, &decoded); err != nil {
		return err
	}
	describe(decoded)
	return nil
}

func addLimitFlag(cmd *cobra.Command, limit *uint, byDefault uint) {
	cmd.Flags().UintVar(limit, "limit", byDefault, "the most to list; 0 for all")
}

// showList prints the first limit items of a list, or with 0 all of them: whole
// with --json, and otherwise as a table.
func showList[Item any](ctx context.Context, c *call, path string, query url.Values, limit uint, header []string, row func(Item) []string) error {
	items, more, err := apiclient.First[json.RawMessage](ctx, c.client, path, query, limit)
	if err != nil {
		return err
	}
	all, err := json.Marshal(items)
	if err != nil {
		return err
	}
	err = show(c, all, func(items []Item) { c.printTable(tableOf(header, items, row)) })
	if more {
		_, _ = fmt.Fprintf(c.log, "These are the first %d; --limit 0 lists all.\n", limit)
	}
	return err
}

func tableOf[Item any](header []string, items []Item, row func(Item) []string) [][]string {
	rows := [][]string{header}
	for _, item := range items {
		rows = append(rows, row(item))
	}
	return rows
}

func (p *printer) printTable(rows [][]string) {
	table := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cmp.Or(printable(cell), "-")
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush()
}

// printFields prints pairs of a label and a value, leaving out those with no value.
func (p *printer) printFields(fields [][]string) {
	p.printTable(slices.DeleteFunc(fields, func(field []string) bool { return field[1] == "" }))
}

// printSection prints a table after a blank line, unless it has only its header.
func (p *printer) printSection(rows [][]string) {
	if len(rows) > 1 {
		p.printf("\n")
		p.printTable(rows)
	}
}

// steers picks out what starts an escape sequence or a line, or reorders text.
func steers(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// printable makes other people's text one harmless line.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if steers(r) {
			return ' '
		}
		return r
	}, text)
}

func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

// ageText says how long ago something was, in one unit.
func ageText(t time.Time) string {
	switch age := max(time.Since(t), 0); {
	case age < 2*time.Minute:
		return fmt.Sprintf("%ds", int(age.Seconds()))
	case age < 2*time.Hour:
		return fmt.Sprintf("%dm", int(age.Minutes()))
	case age < 48*time.Hour:
		return fmt.Sprintf("%dh", int(age.Hours()))
	default:
		return fmt.Sprintf("%dd", int(age.Hours()/24))
	}
}
