// Package blobstore keeps files in a local folder or an S3 bucket. It stores
// bytes as given: callers encrypt what is personal.
package blobstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"gocloud.dev/blob"
	"gocloud.dev/blob/fileblob"
	_ "gocloud.dev/blob/s3blob" // Registers s3://.
	"gocloud.dev/gcerrors"

	"github.com/bonafide-trust/bonafide/internal/durable"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// Config holds the settings of file storage.
type Config struct {
	URL string `koanf:"url" help:"Where files are kept: file:///path, or s3://bucket?region=… with the usual AWS_* credentials. Add &endpoint=…&use_path_style=true for another S3 server."`
}

// ErrNotFound means that the storage answered, and has nothing under a key.
var ErrNotFound = errors.New("no such file in storage")

// Store is one service's part of the storage.
type Store struct {
	bucket *blob.Bucket
	// folder is set for local storage.
	folder string
}

// Open returns the store under the given prefix. It does not reach the server.
func Open(ctx context.Context, cfg Config, prefix string) (*Store, error) {
	if cfg.URL == "" {
		return nil, config.Missing("blobs.url")
	}
	location, err := url.Parse(cfg.URL)
	if err != nil || location.Scheme != "s3" && (location.Scheme != "file" || location.Host != "" || location.Path == "") {
		return nil, config.Invalid("blobs.url", "must be file:///path or s3://bucket")
	}
	if location.Scheme == "s3" {
		bucket, err := blob.OpenBucket(ctx, cfg.URL)
		if err != nil {
			return nil, config.Invalid("blobs.url", "cannot be used: %v", err)
		}
		return &Store{bucket: blob.PrefixedBucket(bucket, prefix+"/")}, nil
	}
	folder := filepath.Join(location.Path, prefix)
	bucket, err := fileblob.OpenBucket(folder, &fileblob.Options{CreateDir: true, DirFileMode: 0o700, NoTempDir: true, Metadata: fileblob.MetadataDontWrite})
	if err != nil {
		return nil, config.Invalid("blobs.url", "cannot be used: %v", err)
	}
	return &Store{bucket: bucket, folder: folder}, nil
}

// Close releases the store.
func (s *Store) Close() error { return s.bucket.Close() }

// Put stores content under key, whole or not at all.
func (s *Store) Put(ctx context.Context, key string, content io.Reader) error {
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	writer, err := s.bucket.NewWriter(ctx, key, &blob.WriterOptions{ContentType: "application/octet-stream"})
	if err != nil {
		return unavailable(err)
	}
	// Closing keeps what was written so far, unless the context has ended first.
	if _, err = io.Copy(writer, content); err != nil {
		abort()
	}
	if closeErr := writer.Close(); err != nil || closeErr != nil {
		return unavailable(cmp.Or(err, closeErr))
	}
	// The local driver does not flush, and a row is about to point at this file.
	for path := filepath.Join(s.folder, key); s.folder != "" && strings.HasPrefix(path, s.folder); path = filepath.Dir(path) {
		if err := durable.Sync(path); err != nil {
			return unavailable(err)
		}
	}
	return nil
}

// Get returns what is stored under key.
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	content, err := s.bucket.ReadAll(ctx, key)
	if err != nil {
		return nil, s.classify(ctx, key, err)
	}
	return content, nil
}

// Reader is Get for a file too large to hold in memory.
func (s *Store) Reader(ctx context.Context, key string) (io.ReadCloser, error) {
	reader, err := s.bucket.NewReader(ctx, key, nil)
	if err != nil {
		return nil, s.classify(ctx, key, err)
	}
	return reader, nil
}

// Delete removes what is stored under key, if anything is.
func (s *Store) Delete(ctx context.Context, key string) error {
	err := s.bucket.Delete(ctx, key)
	if err == nil {
		return nil
	}
	if err = s.classify(ctx, key, err); errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// classify returns ErrNotFound only if the storage itself is there. The drivers also say
// "not found" of a missing bucket or folder, and of an archived file.
func (s *Store) classify(ctx context.Context, key string, err error) error {
	if gcerrors.Code(err) != gcerrors.NotFound {
		return unavailable(err)
	}
	if problem := s.whyUnreadable(ctx, err); problem != nil {
		return unavailable(problem)
	}
	return fmt.Errorf("%s: %w", key, ErrNotFound)
}

// s3Error is an error with one of S3's codes.
type s3Error interface {
	error
	ErrorCode() string
}

// whyUnreadable is nil if a driver's "not found" is about the file alone.
func (s *Store) whyUnreadable(ctx context.Context, notFound error) error {
	if s.folder != "" {
		_, err := os.Stat(s.folder)
		return err
	}
	switch coded, ok := errors.AsType[s3Error](notFound); {
	case ok && coded.ErrorCode() == "NoSuchKey":
		return nil
	case ok && coded.ErrorCode() != "NotFound":
		return notFound
	}
	// A reply without a body, as to HEAD, does not say what is missing.
	_, _, err := s.bucket.ListPage(ctx, blob.FirstPageToken, 1, nil)
	return err
}

func unavailable(err error) error { return apierror.Unavailable("file storage", err) }
