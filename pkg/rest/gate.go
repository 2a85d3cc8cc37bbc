package rest

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// ErrOverloaded refuses a request before any work is done on it.
var ErrOverloaded = apierror.New(http.StatusServiceUnavailable, "OVERLOADED", "too many requests are in hand; try again").WithRetryAfter(time.Second)

// Gate sheds load. It has no queue: a request that would have to wait is better
// sent to another replica.
type Gate struct {
	limit    int64
	inFlight atomic.Int64
}

// NewGate returns a Gate for limit requests at once. With 0 it admits any number.
func NewGate(limit int) *Gate { return &Gate{limit: int64(limit)} }

// Enter admits a request, which must then Leave, or returns ErrOverloaded.
func (g *Gate) Enter() error {
	if g.inFlight.Add(1) > g.limit && g.limit > 0 {
		g.Leave()
		return ErrOverloaded
	}
	return nil
}

// Leave ends a request that was admitted.
func (g *Gate) Leave() { g.inFlight.Add(-1) }

func (g *Gate) guard(next Handler) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := g.Enter(); err != nil {
			return err
		}
		defer g.Leave()
		return next(w, r)
	}
}
