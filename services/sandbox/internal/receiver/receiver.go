// Package receiver stands in for a tenant's webhook endpoint, and keeps what it
// gets for reading.
package receiver

import (
	"net/http"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

const (
	maxKept      = 2000
	maxBodyBytes = 64 << 10
)

// delivery holds all that it takes to check a signature.
type delivery struct {
	ID         string    `json:"id"`
	Timestamp  string    `json:"timestamp"`
	Signature  string    `json:"signature"`
	Body       string    `json:"body"`
	ReceivedAt time.Time `json:"receivedAt"`
	endpoint   string
}

type receiver struct {
	clock clockwork.Clock

	mu       sync.Mutex
	received []delivery
}

// Register adds an endpoint for any name, and the control route that reads it.
func Register(router *rest.Router, slot *switchboard.Slot, clock clockwork.Clock) {
	rc := &receiver{clock: clock}
	router.HandlePublic("POST /webhooks/{name}", slot.Guard(`{"error":"unavailable"}`, rc), rest.Limits{BodyBytes: maxBodyBytes, Timeout: time.Minute})
	router.HandlePublic("GET /control/webhooks/{name}", rest.Endpoint(http.StatusOK, rc.list))
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := rest.ReadBody(r) // The slot has it in memory.
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.received = append(rc.received[max(0, len(rc.received)+1-maxKept):], delivery{
		ID: r.Header.Get("Webhook-Id"), Timestamp: r.Header.Get("Webhook-Timestamp"), Signature: r.Header.Get("Webhook-Signature"),
		Body: string(body), ReceivedAt: rc.clock.Now().UTC(), endpoint: r.PathValue("name"),
	})
	w.WriteHeader(http.StatusNoContent)
}

func (rc *receiver) list(r *http.Request) (rest.Page[delivery], error) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	page := rest.Page[delivery]{Items: []delivery{}}
	for _, d := range rc.received {
		if d.endpoint == r.PathValue("name") {
			page.Items = append(page.Items, d)
		}
	}
	return page, nil
}
