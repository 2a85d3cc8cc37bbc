package watermark

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestSampleDocuments stamps files made by real cameras and PDF writers. Their
// licences keep them out of the repository, in a folder beside it.
func TestSampleDocuments(t *testing.T) {
	t.Parallel()
	const repositoryRoot = "../../../.."
	samples := os.DirFS(filepath.Join(repositoryRoot, "../shared/data/documents"))
	entries, err := fs.ReadDir(samples, ".")
	if os.IsNotExist(err) {
		t.Skip("no sample documents in ../shared/data/documents")
	}
	require.NoError(t, err)

	for _, entry := range entries {
		name := entry.Name()
		if filepath.Ext(name) == ".md" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			content, err := fs.ReadFile(samples, name)
			require.NoError(t, err)
			if strings.Contains(name, "password") {
				_, err := New(Limits{}).Stamp(t.Context(), content, testMark)
				require.Equal(t, errLocked, err)
				return
			}

			pages := view(t, content)
			if filepath.Ext(name) != ".pdf" {
				require.Len(t, pages, 1)
				assert.Equal(t, strings.HasPrefix(name, "Portrait"), pages[0].Rect.Dy() > pages[0].Rect.Dx())
				return
			}
			originals := strings.Split(string(poppler(t, content, "pdftotext", "-q", "-", "-")), "\f")
			require.Len(t, pages, len(originals)-1)
			for i, p := range pages {
				// By letter, as the stamp's lines change how poppler joins words.
				assert.Subset(t, []rune(p.text), slices.DeleteFunc([]rune(originals[i]), notALetter), "page %d", i+1)
			}
		})
	}
}

func notALetter(r rune) bool { return !unicode.IsLetter(r) }
