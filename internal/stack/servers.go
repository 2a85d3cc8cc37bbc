package stack

import (
	"context"
	"fmt"

	"github.com/bonafide-trust/bonafide/internal/localinfra"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// startServers starts whichever of Postgres, NATS and Redis the settings do not name.
func (s *stack) startServers(ctx context.Context) error {
	for _, server := range []struct {
		name  string
		url   *config.Secret
		start func(context.Context, localinfra.Options) (*localinfra.Server, error)
	}{
		{"Postgres", &s.settings.Postgres.URL, localinfra.StartPostgres},
		{"NATS", &s.settings.NATS.URL, localinfra.StartNATS},
		{"Redis", &s.settings.Redis.URL, localinfra.StartRedis},
	} {
		if *server.url != "" {
			continue
		}
		running, err := server.start(ctx, localinfra.Options{Dir: s.dir, Logger: s.log})
		if err != nil {
			return fmt.Errorf("start %s: %w", server.name, err)
		}
		*server.url = config.Secret(running.URL)
		s.stoppers = append(s.stoppers, running.Stop)
		// The services ride out a lost server, as they would in production.
		go func() {
			select {
			case <-ctx.Done():
			case <-running.Done():
				s.log.ErrorContext(ctx, server.name+" has exited; restart bonafide up to bring it back", "error", running.Stop())
			}
		}()
	}
	return nil
}
