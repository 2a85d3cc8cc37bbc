// Package app holds the exporter's use cases, and the steps that take an export
// from QUEUED through SIGNED to DELIVERED.
package app

import (
	"log/slog"
	"net/http"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/dropbox"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/exportfile"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/queue"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/signer"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// The states of an export. A delivery is pending, delivered or failed.
const (
	stateQueued    = "QUEUED"
	stateSigned    = "SIGNED"
	statePending   = "PENDING"
	stateDelivered = "DELIVERED"
	stateFailed    = "FAILED"
)

const (
	stepWrite    = "write"
	stepSign     = "sign"
	stepDeliver  = "deliver"
	stepEscalate = "escalate"
)

// App is the exporter.
type App struct {
	DailyFormat exportfile.Format
	// GiveUpAfter is how long a delivery may go on failing.
	GiveUpAfter time.Duration
	Webhook     Webhook
	// Outside carries the calls to the webhook.
	Outside http.RoundTripper

	Registry senderv1connect.SnapshotServiceClient
	Signer   *signer.Signer
	Targets  map[string]*dropbox.Target

	DB          *postgres.DB
	Queries     *store.Queries
	Queue       *queue.Queue
	Blobs       *blobstore.Store
	Outbox      *outbox.Outbox
	Keyring     *envelope.Keyring
	Idempotency *idempotency.Store
	Clock       clockwork.Clock
	Log         *slog.Logger
	Metrics     Metrics
}

// Steps is what the Queue runs. Our own parts are asked again soon; other
// people's servers are given more room.
func (a *App) Steps() map[string]queue.Step {
	return map[string]queue.Step{
		stepWrite:    {Do: a.write, Workers: 2, MaxDelay: 15 * time.Second},
		stepSign:     {Do: a.sign, Workers: 1, MaxDelay: 15 * time.Second},
		stepDeliver:  {Do: a.deliver, Workers: 4, MaxDelay: 15 * time.Minute, Patience: a.GiveUpAfter},
		stepEscalate: {Do: a.escalate, Workers: 1, MaxDelay: 5 * time.Minute},
	}
}
