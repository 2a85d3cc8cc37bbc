package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// warningsShown of each kind keeps a large import's warnings from burying its rejections and its rarer warnings.
const warningsShown = 10

type importReport struct {
	DryRun        bool            `json:"dryRun"`
	Rows          int             `json:"rows"`
	Imported      int             `json:"imported"`
	Unchanged     int             `json:"unchanged"`
	RejectedCount int             `json:"rejectedCount"`
	WarningCount  int             `json:"warningCount"`
	Rejected      []importFinding `json:"rejected"`
	Warnings      []importFinding `json:"warnings"`
	Done          bool            `json:"done"`
}

type importFinding struct {
	Line    int    `json:"line"`
	Value   string `json:"value"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

func importCommand() *cobra.Command {
	var dryRun bool
	var dateOrder, encoding, country, sheet string
	cmd := remote(&cobra.Command{
		Use:   "import FILE",
		Short: "Import an existing register from CSV or .xlsx; exits 3 if a line is rejected",
		Long: `Import an existing register from CSV or .xlsx, or from standard input with -.

Columns: value, tenantId, registrantOrgName, and optionally type, category,
state, verificationLevel and firstSubmittedAt. Their usual names, such as
Sender ID, Company and Status, are read too, and any other column is named as
ignored. An import never changes an existing registration, so it is safe to run
again. It exits 3 if a line is rejected; the other lines are imported.`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}, func(ctx context.Context, c *call) error {
		file, err := openInput(c.args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		query := url.Values{"dryRun": {strconv.FormatBool(dryRun)}, "dateOrder": {dateOrder}, "encoding": {encoding}}
		// An older server refuses these two, even when they are empty.
		if country != "" {
			query.Set("country", country)
		}
		if sheet != "" {
			query.Set("sheet", sheet)
		}
		replies, err := c.client.Open(ctx, http.MethodPost, "/v1/admin/sender-ids/import?"+query.Encode(),
			http.Header{"Content-Type": {"application/octet-stream"}, "Accept": {"application/x-ndjson"}}, file)
		if err != nil {
			return err
		}
		defer replies.Close()
		report, err := followImport(c, replies)
		if err != nil {
			return err
		}
		if err := printImport(c, report); err != nil || report.RejectedCount == 0 {
			return err
		}
		return errNegative
	})
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "report what would happen, and change nothing")
	cmd.Flags().StringVar(&dateOrder, "date-order", "", "dmy or mdy, where the file does not settle 03/04/2026")
	cmd.Flags().StringVar(&encoding, "encoding", "", "such as windows-1251, where it cannot be detected")
	cmd.Flags().StringVar(&country, "country", "", "such as AU: the country of the numbers that have no country code")
	cmd.Flags().StringVar(&sheet, "sheet", "", "the sheet of a workbook, where several hold a register")
	complete(cmd, "date-order", "dmy", "mdy")
	return cmd
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder", path)
	}
	return os.Open(path) //nolint:gosec // The user names the file.
}

func followImport(c *call, replies io.Reader) (importReport, error) {
	report := importReport{Rejected: []importFinding{}, Warnings: []importFinding{}}
	var bar *progressbar.ProgressBar
	for decoder := json.NewDecoder(replies); !report.Done; {
		var batch importReport
		if err := decoder.Decode(&batch); err != nil {
			return report, fmt.Errorf("the import was cut short after %d rows were imported, which are kept; run it again for the rest: %w", report.Imported, err)
		}
		batch.Rejected, batch.Warnings = append(report.Rejected, batch.Rejected...), append(report.Warnings, batch.Warnings...)
		report = batch
		if bar == nil {
			bar = c.progressBar(report.Rows, "rows")
		}
		_ = bar.Set(report.Imported + report.Unchanged + report.RejectedCount)
	}
	// Hanging up before the end of the stream would be logged by the gateway as a failed request.
	_, _ = io.Copy(io.Discard, replies)
	return report, nil
}

// progressBar returns a bar that shows only on a terminal, and clears itself when full.
func (c *call) progressBar(total int, unit string) *progressbar.ProgressBar {
	file, isFile := c.log.(*os.File)
	return progressbar.NewOptions(total,
		progressbar.OptionSetWriter(c.log),
		progressbar.OptionSetVisibility(isFile && term.IsTerminal(int(file.Fd()))), //nolint:gosec // A descriptor fits.
		progressbar.OptionSetDescription(unit),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)
}

func printImport(c *call, report importReport) error {
	if c.asJSON {
		return printJSON(c.printer, report)
	}
	printImportWarnings(c, report.Warnings)
	for _, rejected := range report.Rejected {
		c.printf("line %d: rejected %q: %s (%s)\n", rejected.Line, rejected.Value, printable(rejected.Message), rejected.Code)
	}
	if report.DryRun {
		c.printf("Dry run, nothing was changed. It would give: ")
	}
	c.printf("%d imported, %d unchanged, %d rejected.\n", report.Imported, report.Unchanged, report.RejectedCount)
	return nil
}

func printImportWarnings(c *call, warnings []importFinding) {
	shown := map[string]int{}
	hidden := 0
	for _, warning := range warnings {
		shown[warning.Code]++
		switch {
		case warning.Line == 0:
			c.printf("note: %s\n", printable(warning.Message))
		case shown[warning.Code] <= warningsShown || strings.HasPrefix(warning.Code, "IMPORT_COLUMN_"):
			c.printf("line %d: note: %s\n", warning.Line, printable(warning.Message))
		default:
			hidden++
		}
	}
	if hidden > 0 {
		c.printf("… and %d more notes, which --json lists\n", hidden)
	}
}
