package blobstore_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
)

func TestOnlyWhatAWriterAbandonedIsSwept(t *testing.T) {
	dir := t.TempDir()
	store, err := blobstore.Open(t.Context(), blobstore.Config{URL: "file://" + dir}, "service")
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()
	files := func(pattern string) []string {
		found, err := filepath.Glob(filepath.Join(dir, "service", "a", pattern))
		require.NoError(t, err)
		return found
	}
	// A write that has stalled leaves on disk what a killed one does.
	stall := func(key string) (finish func() error) {
		reader, writer := io.Pipe()
		done := make(chan error)
		go func() { done <- store.Put(t.Context(), key, reader) }()
		_, err := writer.Write([]byte("half"))
		require.NoError(t, err)
		return func() error {
			require.NoError(t, writer.Close())
			return <-done
		}
	}

	require.NoError(t, store.Put(t.Context(), "a/whole.tmp", strings.NewReader("whole")))
	finishKilled := stall("a/killed")
	twoDaysAgo := time.Now().Add(-48 * time.Hour)
	// The driver may still be writing what it has been handed.
	require.Eventually(t, func() bool {
		info, err := os.Stat(files("killed*")[0])
		return err == nil && info.Size() > 0
	}, time.Minute, time.Millisecond)
	for _, path := range files("*") {
		require.NoError(t, os.Chtimes(path, twoDaysAgo, twoDaysAgo))
	}
	finishRunning := stall("a/running")
	require.Len(t, files("*"), 3)

	require.NoError(t, store.SweepUnfinished(t.Context()))
	assert.Empty(t, files("killed*"))
	assert.Error(t, finishKilled(), "a writer that comes back must not report success")
	require.NoError(t, finishRunning())
	for key, want := range map[string]string{"a/whole.tmp": "whole", "a/running": "half"} {
		content, err := store.Get(t.Context(), key)
		require.NoError(t, err)
		assert.Equal(t, want, string(content))
	}
}
