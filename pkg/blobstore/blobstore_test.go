package blobstore_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
)

func TestAFileIsStoredWholeOrNotAtAll(t *testing.T) {
	store, err := blobstore.Open(t.Context(), blobstore.Config{URL: "file://" + t.TempDir()}, "service")
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()

	broken := errors.New("the source broke")
	require.ErrorIs(t, store.Put(t.Context(), "a/file", io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken))), broken)
	_, err = store.Get(t.Context(), "a/file")
	require.ErrorIs(t, err, blobstore.ErrNotFound)

	require.NoError(t, store.Put(t.Context(), "a/file", strings.NewReader("whole")))
	content, err := store.Get(t.Context(), "a/file")
	require.NoError(t, err)
	assert.Equal(t, "whole", string(content))
	for range 2 {
		assert.NoError(t, store.Delete(t.Context(), "a/file"))
	}
}
