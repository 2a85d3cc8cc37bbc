// Package store holds the gateway's schema and queries. Most of its Go files are
// generated from them by sqlc.
package store

import (
	"embed"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

//go:embed migrations
var migrations embed.FS

// Migration brings the schema up to date.
var Migration = postgres.Goose("gateway", migrations)
