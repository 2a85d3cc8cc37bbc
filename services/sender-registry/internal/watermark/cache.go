package watermark

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
)

// warmed is for the whole process, as the cache is.
var warmed atomic.Bool

// Warm compiles PDFium into the cache, so that no document waits for that. It takes a
// few seconds if the cache is empty. An error leaves PDFs slow, but working.
func (s *Stamper) Warm(ctx context.Context) error {
	if warmed.Load() {
		return nil
	}
	folder, err := cacheFolder()
	if err != nil {
		return err
	}
	if err := s.awaitTurn(ctx); err != nil {
		return err
	}
	defer s.endTurn()
	// A worker that finds the cache damaged empties it, and the second fills it.
	for range 2 {
		if _, err := s.run(ctx, job{WarmUp: true, CacheFolder: folder}, nil); err != nil {
			return err
		}
		if len(cacheEntries(folder)) > 0 {
			warmed.Store(true)
			return nil
		}
	}
	return fmt.Errorf("nothing could be stored in %s; its disk may be full", folder)
}

// cacheFolder returns where compiled PDFium is kept: in the user's cache, or else in the
// temporary folder, which is all that a container with a read-only root can write to.
func cacheFolder() (string, error) {
	var candidates []string
	if userCache, err := os.UserCacheDir(); err == nil {
		candidates = append(candidates, filepath.Join(userCache, "bonafide", "pdfium"))
	}
	candidates = append(candidates, filepath.Join(os.TempDir(), fmt.Sprint("bonafide-pdfium-", os.Getuid())))
	var problems []error
	for _, folder := range candidates {
		err := makePrivateFolder(folder)
		if err == nil {
			return folder, nil
		}
		problems = append(problems, err)
	}
	return "", fmt.Errorf("no folder for compiled PDFium: %w", errors.Join(problems...))
}

// makePrivateFolder refuses a folder that others can write to, since its files are run as code.
func makePrivateFolder(path string) error {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	info, err := os.Lstat(path)
	if err != nil {
		return err
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok || !info.IsDir() || int(stat.Uid) != os.Getuid() || info.Mode().Perm()&0o022 != 0 {
		return fmt.Errorf("%s is not a folder that only this user can write to", path)
	}
	const writable = 2
	if err := syscall.Access(path, writable); err != nil {
		return fmt.Errorf("write to %s: %w", path, err)
	}
	return nil
}
