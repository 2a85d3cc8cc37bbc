package importfile_test

import (
	"errors"
	"io"
	"strings"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

const (
	tenant = "279c9b70-6a69-541b-8b63-b59e52bc1c96"
	header = "value,tenantId,registrantOrgName\n"
)

var (
	utf16LE     = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	utf16BE     = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	bareUTF16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	bareUTF16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// withTenant writes the tenant ID wherever text has $T.
func withTenant(text string) string { return strings.ReplaceAll(text, "$T", tenant) }

func encode(t require.TestingT, enc encoding.Encoding, text string) string {
	encoded, err := enc.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func readAll(t require.TestingT, file string, opts importfile.Options) []importfile.Row {
	r, err := importfile.Open(strings.NewReader(file), opts)
	require.NoError(t, err)
	return drain(t, r)
}

// drain also checks that Rows foretold their number.
func drain(t require.TestingT, r *importfile.Reader) []importfile.Row {
	var rows []importfile.Row
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			require.Len(t, rows, r.Rows())
			require.NoError(t, r.Close())
			return rows
		}
		require.NoError(t, err)
		rows = append(rows, row)
	}
}
