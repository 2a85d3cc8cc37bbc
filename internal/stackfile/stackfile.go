// Package stackfile is how a running `bonafide up` tells others where it is.
package stackfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/bonafide-trust/bonafide/internal/durable"
)

const (
	// Name is the file's name within the data folder.
	Name = "stack.json"
	// DefaultDir is the data folder, unless another is named.
	DefaultDir = ".bonafide"
)

// What else the data folder holds, unless the settings put it elsewhere.
const (
	BlobsName       = "blobs"
	WrappingKeyName = "wrapping-key.json"
	ExportKeyName   = "export-key.pem"
)

// ErrNotRunning means that no stack file was found.
var ErrNotRunning = errors.New("no running stack was found")

// Stack is the file's content.
type Stack struct {
	// Dir is the data folder in which Find found it.
	Dir string `json:"-"`

	URL         string `json:"url"`
	LookupURL   string `json:"lookupUrl"`
	GRPCAddr    string `json:"grpcAddr"`
	SandboxURL  string `json:"sandboxUrl"`
	NATSURL     string `json:"natsUrl"`
	PostgresURL string `json:"postgresUrl"`
	RedisURL    string `json:"redisUrl"`
	// SignInURL opens the console as any of the starting accounts, for an hour.
	SignInURL string `json:"signInUrl"`
	// Services has each service's own address, for its health and metrics.
	Services map[string]string `json:"services"`
	Accounts
}

// Accounts is the tenants and credentials that a stack starts with.
type Accounts struct {
	TenantID      string `json:"tenantId"`
	OtherTenantID string `json:"otherTenantId"`
	Keys          Keys   `json:"keys"`
}

// Keys holds API keys, except that Service is a JWT for the look-up ports.
type Keys struct {
	Tenant         string `json:"tenant"`
	OtherTenant    string `json:"otherTenant"`
	Reviewer       string `json:"reviewer"`
	SecondReviewer string `json:"secondReviewer"`
	Admin          string `json:"admin"`
	OnCall         string `json:"onCall"`
	Service        string `json:"service"`
}

// Find reads the stack file in dir. With no dir, it looks for DefaultDir in the
// working folder and those above it.
func Find(dir string) (Stack, error) {
	if dir != "" {
		stack, err := Read[Stack](filepath.Join(dir, Name))
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w in %s", ErrNotRunning, dir)
		}
		if err == nil {
			stack.Dir, err = filepath.Abs(dir)
		}
		return stack, err
	}
	folder, err := os.Getwd()
	for ; err == nil; folder = filepath.Dir(folder) {
		if stack, err := Find(filepath.Join(folder, DefaultDir)); !errors.Is(err, ErrNotRunning) {
			return stack, err
		}
		if folder == filepath.Dir(folder) {
			err = ErrNotRunning
		}
	}
	return Stack{}, err
}

// Read returns the content of a JSON file.
func Read[T any](path string) (content T, err error) {
	encoded, err := os.ReadFile(path) //nolint:gosec // The user names the data folder.
	if err != nil {
		return content, err
	}
	if err := json.Unmarshal(encoded, &content); err != nil {
		return content, fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

// Write replaces a JSON file atomically, for its owner's eyes only.
func Write[T any](path string, content T) error {
	encoded, err := json.MarshalIndent(content, "", "  ")
	if err != nil {
		return err
	}
	return durable.WriteFile(path, append(encoded, '\n'))
}
