// Package erasure lets a service have its dead letters erased by the dlq-replayer.
package erasure

import (
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
)

// maxIDsPerEvent is the limit in the event's schema.
const maxIDsPerEvent = 1000

// OfDeadLetters returns the events that erase some of a tenant's dead letters, and
// none for no ids. Add them to the outbox in the transaction that erases the rest.
func OfDeadLetters(tenant uuid.UUID, ids []uuid.UUID) (batch []outbox.Event) {
	for part := range slices.Chunk(ids, maxIDsPerEvent) {
		request := &deadletterv1.ErasureRequested{TenantId: tenant.String(), DeadLetterIds: uuid.UUIDs(part).Strings()}
		batch = append(batch, outbox.Event{Subject: events.ErasureRequested, Entity: part[0].String(), Message: request})
	}
	return batch
}
