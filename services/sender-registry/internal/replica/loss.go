package replica

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// restorePatience is well within the time for which a replica may answer without Postgres.
const restorePatience = 15 * time.Second

var errRestoring = errors.New("the database has lost writes, and the stricter ones are being restored")

// awaitRestoration keeps the copy as it is for a while after a loss. It may hold a
// suspension that the database will have again in a moment.
func (r *Replica) awaitRestoration(ctx context.Context, tx *postgres.Tx) error {
	recovered, err := outbox.Recovered(ctx, tx, events.SenderStream.Name)
	if err != nil {
		return err
	}
	if r.lossSeenAt.IsZero() {
		r.lossSeenAt = time.Now()
	}
	if !recovered && r.cfg.Bus.Connected() && time.Since(r.lossSeenAt) < restorePatience {
		return errRestoring
	}
	r.lossSeenAt = time.Time{}
	return nil
}

// descendsFrom reports whether the database still has all the history that went
// into the copy. After a restore or a lossy failover it has not, though its
// revision may already have passed ours again. The ids of the writes tell, and so
// does the audit chain.
func descendsFrom(ctx context.Context, queries *store.Queries, head store.HeadGetRow, seen []store.HeadGetRow) (bool, error) {
	writes := map[uuid.UUID]bool{}
	for _, earlier := range seen {
		writes[earlier.WriteID] = true
		hash, err := queries.AuditHash(ctx, earlier.AuditSeq)
		if err != nil && !postgres.IsNoRows(err) {
			return false, err
		}
		if head.Revision < earlier.Revision || !bytes.Equal(hash, earlier.AuditHash) {
			return false, nil
		}
	}
	kept, err := queries.WritesKept(ctx, slices.Collect(maps.Keys(writes)))
	return kept == int64(len(writes)), err
}

// bearsOut reports whether the database has reached every version that was heard
// of. If it has not, its next real change would be taken for an old one.
func bearsOut(ctx context.Context, queries *store.Queries, news []senderindex.Entry) (bool, error) {
	for _, heard := range news {
		row, err := queries.RegistrationGet(ctx, heard.ID)
		if err != nil && !postgres.IsNoRows(err) {
			return false, err
		}
		if row.Version < heard.Version {
			return false, nil
		}
	}
	return true, nil
}
