package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	eidvorchestrator "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

// storedFiles says where each service records its files. The newest are looked
// for, since those are what a copy made before the database's dump would lack.
var storedFiles = []struct{ service, table, query string }{
	{senderregistry.Name, "files", `SELECT lower(kind) || '/' || tenant_id || '/' || id FROM %s WHERE discard_after IS NULL ORDER BY created_at DESC`},
	{regulatorexporter.Name, "exports", `SELECT blob_key FROM %s WHERE key_id IS NOT NULL ORDER BY created_at DESC`},
	{eidvorchestrator.Name, "identity_documents", `SELECT 'documents/' || image_id FROM %s WHERE retention_delete_at > now() ORDER BY retention_delete_at DESC`},
}

func (e *exam) checkBlobs(ctx context.Context, n *notes) {
	const reach = "Check blobs.url. A folder must be mounted here and in every replica; a bucket needs the AWS_* credentials."
	found := 0
	for _, stored := range storedFiles {
		keys := e.newestFiles(ctx, n, stored.service, stored.table, stored.query)
		missing, err := e.missingFiles(ctx, stored.service, keys)
		if err != nil {
			n.fail(err.Error(), reach)
			return
		}
		if found += len(keys) - len(missing); len(missing) > 0 {
			n.fail(fmt.Sprintf("storage lacks %d of the %d newest files of %s, such as %s", len(missing), len(keys), stored.service, missing[0]),
				"Check blobs.url. After a restore, copy the files from a backup that is no older than the database's.")
		}
	}
	if found == 0 {
		n.otherwise("storage answers; the database named no file to look for")
	} else {
		n.otherwise("storage holds the %s that the database named last", count(found, "file"))
	}
}

func (e *exam) newestFiles(ctx context.Context, n *notes, service, table, query string) []string {
	const sample = 20
	for _, s := range e.holding(table) {
		if s.Service == service {
			rows, _ := e.db.Query(ctx, fmt.Sprintf(query, s.table(table))+` LIMIT $1`, sample)
			keys, err := pgx.CollectRows(rows, pgx.RowTo[string])
			queried(n, "the files of "+service, err)
			return keys
		}
	}
	return nil
}

func (e *exam) missingFiles(ctx context.Context, service string, keys []string) (missing []string, _ error) {
	// Opening a local store would make its folder.
	if location, err := url.Parse(e.Settings.Blobs.URL); err == nil && location.Scheme == "file" && location.Host == "" {
		if _, err := os.Stat(location.Path); err != nil {
			return nil, err
		}
		if _, err := os.Stat(filepath.Join(location.Path, service)); errors.Is(err, fs.ErrNotExist) {
			return keys, nil
		}
	}
	store, err := blobstore.Open(ctx, e.Settings.Blobs, service)
	if err != nil {
		return nil, err
	}
	defer func() { _ = store.Close() }()
	// Asking for a file that is not there shows that storage answers.
	if _, err := store.Get(ctx, "absent"); err != nil && !errors.Is(err, blobstore.ErrNotFound) {
		return nil, err
	}
	for _, key := range keys {
		switch file, err := store.Reader(ctx, key); {
		case errors.Is(err, blobstore.ErrNotFound):
			missing = append(missing, key)
		case err != nil:
			return nil, err
		default:
			_ = file.Close()
		}
	}
	return missing, nil
}
