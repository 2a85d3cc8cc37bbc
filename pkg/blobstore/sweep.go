package blobstore

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"time"
)

// abandonedAfter is far longer than any writer may pause, and allows for the
// clock of a file server.
const abandonedAfter = 24 * time.Hour

// unfinished matches the name under which the local driver writes a file.
var unfinished = regexp.MustCompile(`\.[0-9a-f]{16}\.tmp$`)

// SweepUnfinished deletes the half-written files that killed processes have left
// in local storage. In S3 that is for a lifecycle rule of the bucket's.
func (s *Store) SweepUnfinished(ctx context.Context) error {
	if s.folder == "" {
		return nil
	}
	root, err := os.OpenRoot(s.folder)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	return fs.WalkDir(root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && unfinished.MatchString(path) {
			err = removeIfAbandoned(root, path)
		}
		// A write that ends meanwhile takes its file away.
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return ctx.Err()
	})
}

// removeIfAbandoned goes by the wall clock, as a file's times do.
func removeIfAbandoned(root *os.Root, path string) error {
	info, err := root.Stat(path)
	if err != nil || time.Since(info.ModTime()) < abandonedAfter {
		return err
	}
	return root.Remove(path)
}
