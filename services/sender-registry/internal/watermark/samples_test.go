package watermark

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark/watermarktest"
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
			_, err = New(Limits{}).Check(t.Context(), content)
			if strings.Contains(name, "password") {
				require.Equal(t, errLocked, err)
				return
			}
			require.NoError(t, err)

			pdf := mustStamp(t, content)
			pages := stampedPages(t, pdf)
			if filepath.Ext(name) != ".pdf" {
				require.Len(t, pages, 1)
				assert.Equal(t, strings.HasPrefix(name, "Portrait"), pages[0].Rect.Dy() > pages[0].Rect.Dx())
				return
			}
			watermarktest.AssertSameInk(t, content, pdf)
		})
	}
}
