package watermark

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheCacheFolderIsWritableAndPrivate(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	for _, name := range []string{"HOME", "XDG_CACHE_HOME"} {
		t.Setenv(name, os.DevNull)
	}
	folder, err := cacheFolder()
	require.NoError(t, err)
	assert.Equal(t, filepath.Join(temporary, fmt.Sprint("bonafide-pdfium-", os.Getuid())), folder)

	require.NoError(t, os.Chmod(folder, 0o777))
	_, err = cacheFolder()
	require.ErrorContains(t, err, "only this user can write to")
	require.ErrorContains(t, New(Limits{}).Warm(t.Context()), "no folder for compiled PDFium")
}

func TestADamagedCacheIsPassedOverAndNoDocumentIsWritten(t *testing.T) {
	warm, err := cacheFolder()
	require.NoError(t, err)
	home := t.TempDir()
	t.Chdir(home)
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "TMPDIR"} {
		t.Setenv(name, home)
	}
	folder, err := cacheFolder()
	require.NoError(t, err)
	require.NotEmpty(t, cacheEntries(warm))
	for _, entry := range cacheEntries(warm) {
		damaged := filepath.Join(folder, entry[len(warm):])
		require.NoError(t, os.MkdirAll(filepath.Dir(damaged), 0o700))
		require.NoError(t, os.WriteFile(damaged, []byte("nonsense"), 0o600))
	}

	viewOne(t, numberedPages(1))
	require.NoError(t, filepath.WalkDir(home, func(path string, entry os.DirEntry, err error) error {
		assert.True(t, entry.IsDir(), path)
		return err
	}))
}
