package main

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
)

const (
	arrivalRate   = 10_000
	latencyPeriod = 10 * time.Second
	// Every writeEvery, so many rows are imported and as many scores change.
	writeEvery = 200 * time.Millisecond
	writeRows  = 100
)

func (r *run) latency(ctx context.Context) error {
	lookups := target{r.reader.grpc, verifyProcedure, r.serviceToken, verifyCalls(r.register.questions(distinctQuestions))}
	address, baseline, err := r.startBaseline(ctx, emptyGRPC)
	if err != nil {
		return err
	}
	floor, err := target{address, verifyProcedure, r.serviceToken, uncheckedCalls(lookups.calls)}.pace(arrivalRate, latencyPeriod)
	baseline.stop()
	if err != nil {
		return err
	}
	note("Latency at 10,000 calls/s, of an empty grpc-go handler", spread(floor))
	quiet, err := lookups.pace(arrivalRate, latencyPeriod)
	if err != nil {
		return err
	}
	note("The same of Verify, with no writes", spread(quiet))

	writing, stop := context.WithCancel(ctx)
	var writers errgroup.Group
	writers.Go(func() error { return r.keepWriting(ctx, writing.Done()) })
	busy, err := lookups.pace(arrivalRate, latencyPeriod)
	stop()
	if writeErr := writers.Wait(); err != nil || writeErr != nil {
		return fmt.Errorf("look-ups: %w; writes: %w", err, writeErr)
	}
	const what = "The same, while 500 rows a second are imported and 500 scores change"
	judge(what, spread(busy), "p99 ≤ 2 ms", percentile(busy, 99) <= 2*time.Millisecond)
	judge("That against the outer budget", "", "p95 ≤ 5 ms, p99 ≤ 15 ms", percentile(busy, 95) <= 5*time.Millisecond && percentile(busy, 99) <= 15*time.Millisecond)
	return nil
}

func spread(latencies []time.Duration) string {
	return fmt.Sprintf("p50 %s, p95 %s, p99 %s", millis(percentile(latencies, 50)), millis(percentile(latencies, 95)), millis(percentile(latencies, 99)))
}

func (r *run) keepWriting(ctx context.Context, done <-chan struct{}) error {
	rows, _ := r.db.Query(ctx, `SELECT id::text FROM sender_registry.sender_ids LIMIT 10000`)
	ids, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	bus, err := nats.Connect(r.natsURL)
	if err != nil {
		return err
	}
	defer bus.Close()
	for round, tick := 0, time.Tick(writeEvery); ; round++ {
		select {
		case <-done:
			return nil
		case <-tick:
		}
		var scored reputationv1.ScoresComputed
		for i := range writeRows {
			scored.Scores = append(scored.Scores, &reputationv1.ComputedScore{SenderIdInternalId: ids[(round*writeRows+i)%len(ids)], Score: new(int32(70)), Sequence: int64(round + 1)})
		}
		payload, err := events.Encode(ctx, &scored, uuid.New(), time.Now())
		if err != nil {
			return err
		}
		if err := bus.Publish(events.ScoresComputed, payload); err != nil {
			return err
		}
		from := r.register.size + round*writeRows
		if _, err := r.importRows(ctx, from, from+writeRows); err != nil {
			return err
		}
	}
}
