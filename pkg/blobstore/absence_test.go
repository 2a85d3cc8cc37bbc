package blobstore_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
)

// openS3 returns a store whose server refuses every file with one of S3's errors. As in
// S3, a reply to HEAD has no body, and only an existing bucket can be listed.
func openS3(t *testing.T, status int, code string) *blobstore.Store {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/xml")
		if r.URL.Query().Has("list-type") && code != "NoSuchBucket" {
			_, _ = fmt.Fprint(w, `<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>`)
			return
		}
		w.WriteHeader(status)
		if code != "" {
			_, _ = fmt.Fprintf(w, `<Error><Code>%s</Code></Error>`, code)
		}
	}))
	t.Cleanup(server.Close)
	t.Setenv("AWS_ACCESS_KEY_ID", "test")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test")
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	return open(t, "s3://files?region=eu-west-1&use_path_style=true&endpoint="+server.URL)
}

func open(t *testing.T, url string) *blobstore.Store {
	store, err := blobstore.Open(t.Context(), blobstore.Config{URL: url}, "service")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return store
}

func assertOutage(t *testing.T, err error) {
	t.Helper()
	assert.ErrorIs(t, err, apierror.Unavailable("file storage", nil))
	assert.NotErrorIs(t, err, blobstore.ErrNotFound)
}

func TestMissingStorageIsAnOutageAndNoMissingFile(t *testing.T) {
	folder := t.TempDir()
	local, noBucket := open(t, "file://"+folder), openS3(t, http.StatusNotFound, "NoSuchBucket")
	require.NoError(t, os.RemoveAll(folder))
	for _, store := range []*blobstore.Store{local, noBucket} {
		_, err := store.Get(t.Context(), "file")
		assertOutage(t, err)
		_, err = store.Reader(t.Context(), "file")
		assertOutage(t, err)
		assertOutage(t, store.Delete(t.Context(), "file"))
	}
	assertOutage(t, noBucket.Put(t.Context(), "file", strings.NewReader("content")))

	_, err := openS3(t, http.StatusForbidden, "ObjectNotInActiveTierError").Get(t.Context(), "file")
	assertOutage(t, err)
}

func TestAFileThatIsMissingFromABucket(t *testing.T) {
	for _, code := range []string{"NoSuchKey", ""} {
		store := openS3(t, http.StatusNotFound, code)
		_, err := store.Get(t.Context(), "file")
		assert.ErrorIs(t, err, blobstore.ErrNotFound)
		assert.NoError(t, store.Delete(t.Context(), "file"))
	}
}
