package importfile_test

import (
	"encoding/csv"
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

func TestRoundTrip(t *testing.T) {
	// A fixed seed keeps runs repeatable; -rapid.seed explores others.
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		require.NoError(t, seed.Set("1"))
	}
	var (
		encodings = rapid.SampledFrom([]encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, utf16LE, utf16BE, bareUTF16LE, bareUTF16BE, charmap.Windows1252,
		})
		layouts = rapid.SampledFrom([]string{
			time.RFC3339, time.DateTime, time.RFC1123Z, time.ANSIC, "02.01.2006 15:04:05", "January 2, 2006 3:04:05 PM",
		})
		values = rapid.StringMatching(`[A-Z][A-Z0-9&]{0,10}|[0-9]{3,8}|\+[1-9][0-9]{7,14}`)
		names  = rapid.StringMatching(`[A-Z]([ ,;"'\t\néñ€]?[a-z,;"]){0,12}`)
	)
	rapid.Check(t, func(t *rapid.T) {
		var file strings.Builder
		w := csv.NewWriter(&file)
		w.Comma = rapid.SampledFrom([]rune{',', ';', '\t'}).Draw(t, "separator")
		order := rapid.Permutation([]int{0, 1, 2, 3, 4}).Draw(t, "column order")
		write := func(cells ...string) {
			shuffled := make([]string, len(order))
			for i, cell := range cells {
				shuffled[order[i]] = cell
			}
			require.NoError(t, w.Write(shuffled))
			w.Flush()
		}

		if rapid.Bool().Draw(t, "title") {
			write("Sender IDs, April")
		}
		write("Value", "Tenant ID", "registrant_org_name", "FIRST SUBMITTED AT", "notes")
		var want []importfile.Row
		for range rapid.IntRange(1, 10).Draw(t, "rows") {
			if rapid.Bool().Draw(t, "empty row") {
				write()
			}
			row := importfile.Row{
				Line:              strings.Count(file.String(), "\n") + 1,
				Value:             values.Draw(t, "value"),
				TenantID:          tenant,
				RegistrantOrgName: names.Draw(t, "name"),
				FirstSubmittedAt:  time.Unix(rapid.Int64Range(0, 4e9).Draw(t, "time"), 0).UTC(),
			}
			date := row.FirstSubmittedAt.Format(layouts.Draw(t, "layout"))
			write(row.Value, row.TenantID, row.RegistrantOrgName, date, names.Draw(t, "notes"))
			want = append(want, row)
		}

		lineEnd := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "line end")
		saved := encode(t, encodings.Draw(t, "encoding"), strings.ReplaceAll(file.String(), "\n", lineEnd))
		require.Equal(t, want, readAll(t, saved, importfile.Options{}))
	})
}
