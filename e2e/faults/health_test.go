package faults

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go/jetstream"
)

// durable is a consumer that a service's replicas share.
type durable struct{ stream, name string }

// healthy says what keeps the cluster from being at full strength.
func (w *workload) healthy(ctx context.Context) error {
	err := together(slices.Concat(w.services(), w.nats), func(n *node) error { return n.ready(ctx, n) })
	for replica, n := range w.registries {
		listening, listeningErr := isListening(ctx, n)
		answers, probeErr := w.probe(ctx, replica)
		err = errors.Join(err, listeningErr, probeErr, unless(listening, "%s does not hear of suspensions", n.name), unless(!answers[w.steady].GetStale(), "%s is stale", n.name))
	}
	if err != nil {
		return err
	}
	streams, err := w.streams(ctx)
	for _, info := range streams {
		whole := info.Cluster.Leader != "" && len(info.Cluster.Replicas) == 2 && !slices.ContainsFunc(info.Cluster.Replicas, func(peer *jetstream.PeerInfo) bool { return peer.Offline })
		err = errors.Join(err, unless(whole, "%s does not have three replicas", info.Config.Name))
	}
	return err
}

func isListening(ctx context.Context, registry *node) (bool, error) {
	metrics, err := registry.get(ctx, "/metrics")
	return bytes.Contains(metrics, []byte("\nsid_replica_listening 1\n")), err
}

func (c *cluster) streams(ctx context.Context) (found []*jetstream.StreamInfo, _ error) {
	list := c.js.ListStreams(ctx)
	for info := range list.Info() {
		found = append(found, info)
	}
	return found, list.Err()
}

// backlogs returns how many events each durable has yet to acknowledge.
func (c *cluster) backlogs(ctx context.Context) (map[durable]uint64, error) {
	streams, err := c.streams(ctx)
	if err != nil {
		return nil, err
	}
	backlogs := map[durable]uint64{}
	for _, info := range streams {
		stream, err := c.js.Stream(ctx, info.Config.Name)
		if err != nil {
			return nil, err
		}
		list := stream.ListConsumers(ctx)
		for consumer := range list.Info() {
			if consumer.Config.Durable != "" {
				backlogs[durable{consumer.Stream, consumer.Name}] = consumer.NumPending + uint64(consumer.NumAckPending)
			}
		}
		if list.Err() != nil {
			return nil, list.Err()
		}
	}
	return backlogs, nil
}

// outboxes returns the services' outbox tables.
func (c *cluster) outboxes(ctx context.Context) ([]string, error) {
	return column[string](ctx, c, `SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE tablename = 'outbox'`)
}

func column[Value any](ctx context.Context, c *cluster, query string, args ...any) ([]Value, error) {
	rows, _ := c.db.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowTo[Value])
}

// written counts the rows of all outboxes, and fails if any is unpublished.
func (c *cluster) written(ctx context.Context) (total int, err error) {
	tables, err := c.outboxes(ctx)
	for _, table := range tables {
		var rows, waiting int
		queryErr := c.db.QueryRow(ctx, `SELECT count(*), count(*) FILTER (WHERE published_at IS NULL) FROM `+table).Scan(&rows, &waiting)
		total, err = total+rows, errors.Join(err, queryErr, unless(waiting == 0, "%d events wait in %s", waiting, table))
	}
	return total, err
}

// quiet says what work is still under way.
func (k *checker) quiet(ctx context.Context) error {
	before, err := k.written(ctx)
	if err != nil {
		return err
	}
	backlogs, err := k.backlogs(ctx)
	if err != nil {
		return err
	}
	for _, d := range k.durables {
		if backlog, exists := backlogs[d]; !exists || backlog > 0 {
			return fmt.Errorf("the consumer %s exists: %t, with %d events to go", d.name, exists, backlog)
		}
	}
	var tasks, recomputes int
	err = k.db.QueryRow(ctx, `SELECT (SELECT count(*) FROM regulator_exporter.tasks), (SELECT count(*) FROM reputation_worker.recomputes WHERE finished_at IS NULL)`).Scan(&tasks, &recomputes)
	after, afterErr := k.written(ctx)
	return errors.Join(err, afterErr, unless(tasks+recomputes == 0, "%d steps of exports and %d recomputes remain", tasks, recomputes), unless(after == before, "events are still being written"))
}

// scheduling says why the periodic jobs cannot be seen to have run since a time.
func (c *cluster) scheduling(ctx context.Context, since time.Time) error {
	swept, err := column[int64](ctx, c, `SELECT id FROM dlq_replayer.river_job WHERE args->>'name' = 'sweep' AND state = 'completed' AND created_at > $1 LIMIT 1`, since)
	return errors.Join(err, unless(len(swept) > 0, "the sweeper has not run"))
}
