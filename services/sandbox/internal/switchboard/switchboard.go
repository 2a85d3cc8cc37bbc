// Package switchboard lets a test or a demo take any stand-in down, hang it or
// slow it, and count the calls it gets.
package switchboard

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// Mode is how a stand-in behaves.
type Mode string

// The modes of every slot.
const (
	OK   Mode = "ok"
	Down Mode = "down"
	// Hang holds each call until its caller gives up or the mode is set again.
	Hang Mode = "hang"
)

// Board holds the slots. Its zero value is ready to use.
type Board struct {
	mu    sync.Mutex
	slots map[string]*Slot
}

// Slot is the switch of one stand-in.
type Slot struct {
	modes []Mode

	mu      sync.Mutex
	status  Status
	changed chan struct{}
}

// Status is a slot's setting, and how many calls it has had since the start.
type Status struct {
	Mode      Mode `json:"mode"`
	LatencyMS int  `json:"latencyMs"`
	Calls     int  `json:"calls"`
}

// Slot adds a slot. quirks are further modes that its stand-in understands.
func (b *Board) Slot(name string, quirks ...Mode) *Slot {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.slots == nil {
		b.slots = map[string]*Slot{}
	}
	b.slots[name] = &Slot{modes: append([]Mode{OK, Down, Hang}, quirks...), status: Status{Mode: OK}, changed: make(chan struct{})}
	return b.slots[name]
}

// Register adds the control routes.
func (b *Board) Register(router *rest.Router) {
	router.HandlePublic("GET /control/providers/{slot}", rest.Endpoint(http.StatusOK, func(r *http.Request) (Status, error) {
		return b.update(r, func(*Slot) error { return nil })
	}))
	router.HandlePublic("PUT /control/providers/{slot}", rest.WithBody(http.StatusOK, func(r *http.Request, wanted Status) (Status, error) {
		return b.update(r, func(slot *Slot) error { return slot.set(wanted) })
	}))
}

func (b *Board) update(r *http.Request, change func(*Slot) error) (Status, error) {
	b.mu.Lock()
	slot, ok := b.slots[r.PathValue("slot")]
	b.mu.Unlock()
	if !ok {
		return Status{}, apierror.NotFound("slot")
	}
	slot.mu.Lock()
	defer slot.mu.Unlock()
	err := change(slot)
	return slot.status, err
}

func (s *Slot) set(wanted Status) error {
	var form input.Form
	mode := input.OneOfOr(&form, "mode", wanted.Mode, s.modes, OK)
	if wanted.LatencyMS < 0 {
		form.Fail("latencyMs", "must not be negative")
	}
	if err := form.Err(); err != nil {
		return err
	}
	s.status.Mode, s.status.LatencyMS = mode, wanted.LatencyMS
	close(s.changed)
	s.changed = make(chan struct{})
	return nil
}

// Mode returns the slot's setting, and counts no call.
func (s *Slot) Mode() Mode {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status.Mode
}

// Enter counts a call, holds it as the slot is set to, and returns the mode to
// answer in. A call that was hung is answered as Down.
func (s *Slot) Enter(ctx context.Context) Mode {
	s.mu.Lock()
	s.status.Calls++
	status, changed := s.status, s.changed
	s.mu.Unlock()

	if status.Mode == Hang {
		select {
		case <-changed:
		case <-ctx.Done():
		}
		return Down
	}
	select {
	case <-time.After(time.Duration(status.LatencyMS) * time.Millisecond):
		return status.Mode
	case <-ctx.Done():
		return Down
	}
}

// Guard puts an HTTP stand-in behind the slot. While it is down, calls get 503
// with the body that the real thing would send.
func (s *Slot) Guard(outageBody string, next http.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		// A server notices that its caller has gone only once it has read the body.
		body, err := rest.ReadBody(r)
		if err != nil {
			return err
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		mode := s.Enter(r.Context())
		if mode == Down {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusServiceUnavailable)
			_, _ = io.WriteString(w, outageBody)
			return nil
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), modeKey{}, mode)))
		return nil
	}
}

type modeKey struct{}

// ModeOf returns the mode in which a guarded call is to be answered.
func ModeOf(ctx context.Context) Mode {
	mode, _ := ctx.Value(modeKey{}).(Mode)
	return mode
}
