package streams

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/bonafide-trust/bonafide/pkg/bus"
)

// Connect is bus.Connect for a command, which is not to wait for a server. A user
// that the settings name wins over the given one.
func Connect(ctx context.Context, user string, cfg bus.Config) (*bus.Bus, error) {
	b, err := bus.Connect(cmp.Or(cfg.User, user), cfg, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	// ErrDisconnected says only that no attempt has ended yet.
	for err = b.Problem(); errors.Is(err, nats.ErrDisconnected); err = b.Problem() {
		select {
		case <-ctx.Done():
			b.Close()
			return nil, errors.New("no NATS server answered in time")
		case <-time.After(10 * time.Millisecond):
		}
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}
