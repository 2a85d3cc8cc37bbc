// Package app holds the use cases, which REST and Connect share.
package app

import (
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/inquiry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/photo"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// Name is the service's name.
const Name = "eidv-orchestrator"

// App is what the use cases need.
type App struct {
	// Budget is the time from a submission's arrival to its decision.
	Budget       time.Duration
	Validity     kyc.Validity
	ReplayWindow time.Duration
	Retention    kyc.Retention

	Panel       *inquiry.Panel
	Photos      *photo.Preparer
	DB          *postgres.DB
	Queries     *store.Queries
	Blobs       *blobstore.Store
	Keyring     *envelope.Keyring
	Idempotency *idempotency.Store
	Outbox      *outbox.Outbox
	Clock       clockwork.Clock
	Metrics     *observe.Metrics
	Log         *slog.Logger
}
