// Package durable writes files that survive a power cut whole or not at all.
package durable

import (
	"errors"
	"os"
	"path/filepath"
)

// WriteFile replaces path atomically with a file that only its owner can read.
func WriteFile(path string, content []byte) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	_, err = temp.Write(content)
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	return Sync(filepath.Dir(path))
}

// Sync flushes a file, or a folder's list of files, to disk.
func Sync(path string) error {
	file, err := os.Open(path) //nolint:gosec // The caller has just written this path.
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
