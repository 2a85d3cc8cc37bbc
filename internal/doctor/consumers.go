package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/natsacl"
	"github.com/bonafide-trust/bonafide/internal/streams"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// judgeExpectedConsumers looks for the consumers of each service that has run here with NATS.
func (e *exam) judgeExpectedConsumers(ctx context.Context, n *notes, found []streams.Stream) {
	existing := map[string]bool{}
	for _, stream := range found {
		for _, consumer := range stream.Consumers {
			existing[consumer.Name] = true
		}
	}
	for _, user := range natsacl.Users {
		hasInbox := func(s schema) bool {
			return s.Name == postgres.SchemaOf(user.Name) && slices.Contains(s.Tables, "inbox")
		}
		if !slices.ContainsFunc(e.schemas, hasInbox) {
			continue
		}
		var missing []string
		for _, durable := range user.Durables {
			if !existing[durable.Name] {
				missing = append(missing, durable.Name)
			}
		}
		if len(missing) == 0 {
			continue
		}
		lack := user.Name + " lacks its consumers " + strings.Join(missing, ", ")
		if e.isRunning(ctx, user.Name) {
			n.fail(lack, "Its log says why it cannot make them: another stream's subjects, or its permissions.")
		} else {
			n.warn(lack+", and is not running", "Start the service, which makes them.")
		}
	}
}

// isRunning goes by whether a service's role is connected, which any role may see. In doubt it says yes.
func (e *exam) isRunning(ctx context.Context, service string) (running bool) {
	err := e.db.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_stat_activity JOIN pg_namespace ON nspowner = usesysid WHERE nspname = $1 AND datname = current_database())`,
		postgres.SchemaOf(service)).Scan(&running)
	return running || err != nil
}

func judgeStreamLimits(n *notes, stream *jetstream.StreamInfo) {
	name, limit := stream.Config.Name, stream.Config.MaxBytes
	if limit > 0 && float64(stream.State.Bytes) > 0.9*float64(limit) {
		n.warn(fmt.Sprintf("the stream %s is at its limit of %d MiB, so it drops events before their time", name, limit>>20),
			"That does no harm while every consumer keeps up. To keep them longer, run `nats stream edit "+name+" --max-bytes BYTES`.")
	}
	if ours := events.DeadLetterStream; name == ours.Name && slices.Contains(stream.Config.Subjects, "dlq.>") {
		n.warn("the stream "+name+" holds all of dlq.>, which other systems may need",
			"Start the dlq-replayer with this release's NATS permissions, and it keeps only "+strings.Join(ours.Subjects, ", ")+".")
	}
}

func judgeMaxPayload(n *notes, limit int64) {
	if limit < outbox.MaxPayloadBytes {
		n.warn(fmt.Sprintf("max_payload is %d KiB, and an event may take up to %d", limit>>10, outbox.MaxPayloadBytes>>10),
			"Raise it to 1 MB. Until then a large dead letter is cut short, and any other large event waits in its outbox.")
	}
}
