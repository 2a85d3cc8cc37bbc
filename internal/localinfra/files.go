package localinfra

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// readText returns a small file's content without surrounding space.
func readText(path string) (string, error) {
	content, err := os.ReadFile(path) //nolint:gosec // Only this package names the files.
	return strings.TrimSpace(string(content)), err
}

// readNumber returns the number that a file starts with.
func readNumber(path string) (int, error) {
	text, err := readText(path)
	if err != nil {
		return 0, err
	}
	var n int
	if _, err := fmt.Sscanf(text, "%d", &n); err != nil {
		return 0, fmt.Errorf("read %s: %w", path, err)
	}
	return n, nil
}

// readTail returns the last whole lines of a file, for an error message.
func readTail(path string) string {
	const maxBytes = 2048
	file, err := os.Open(path) //nolint:gosec // Only this package names the files.
	if err != nil {
		return err.Error()
	}
	defer func() { _ = file.Close() }()

	_, err = file.Seek(-maxBytes, io.SeekEnd)
	startsMidLine := err == nil // A shorter file refuses the seek and is read whole.
	content, err := io.ReadAll(file)
	if err != nil {
		return err.Error()
	}
	tail := strings.TrimSpace(string(content))
	if _, rest, found := strings.Cut(tail, "\n"); found && startsMidLine {
		return rest
	}
	return tail
}

// flush makes files, or the entries of folders, survive a power cut.
func flush(paths ...string) error {
	for _, path := range paths {
		file, err := os.Open(path) //nolint:gosec // Only this package names the files.
		if err != nil {
			return err
		}
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return nil
}

func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
