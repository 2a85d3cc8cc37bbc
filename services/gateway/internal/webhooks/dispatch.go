package webhooks

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	// LanesPerWebhook is how many deliveries a replica sends to one webhook at once.
	LanesPerWebhook = 4
	// maxQueries leaves most of the pool to the API, however many lanes there are.
	maxQueries = 3

	pollInterval = 500 * time.Millisecond
	queryTimeout = 10 * time.Second
	// leaseMargin is the time that an attempt has, beside its own, to get its key
	// and record its outcome.
	leaseMargin = 3 * queryTimeout
	// shutdownGrace lets the attempts in hand end, which would otherwise be repeated.
	shutdownGrace = 3 * time.Second
)

// dispatcher gives each webhook lanes of its own, rather than a share of a pool
// that slow endpoints could fill. A lane that waits for an endpoint holds nothing
// but its socket.
type dispatcher struct {
	*Service
	turns   chan struct{}
	running sync.WaitGroup

	mu    sync.Mutex
	lanes map[uuid.UUID]int
}

// Dispatch sends the deliveries that fall due until ctx ends.
func (s *Service) Dispatch(ctx context.Context) error {
	d := &dispatcher{Service: s, turns: make(chan struct{}, maxQueries), lanes: map[uuid.UUID]int{}}
	defer d.running.Wait()
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for failing := false; ; {
		// Returning an error would have the others wait for the slowest lane to end.
		err := d.openDueLanes(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.cfg.Log.WarnContext(ctx, "cannot look for webhook deliveries", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return nil
		case <-poll.C:
		case <-s.wake:
		}
	}
}

func (d *dispatcher) openDueLanes(ctx context.Context) error {
	queryCtx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	due, err := d.queries.WebhooksDue(queryCtx, d.now())
	for _, webhook := range due {
		d.openLane(ctx, webhook)
	}
	return err
}

// openLane starts sending a webhook's deliveries one by one, until none is due,
// unless it has all its lanes already.
func (d *dispatcher) openLane(ctx context.Context, webhook uuid.UUID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.lanes[webhook] == LanesPerWebhook {
		return
	}
	d.lanes[webhook]++
	d.running.Go(func() {
		defer d.closeLane(webhook)
		for ctx.Err() == nil {
			if err := d.sendNext(ctx, webhook); err != nil {
				if !postgres.IsNoRows(err) && ctx.Err() == nil {
					d.cfg.Log.WarnContext(ctx, "a webhook delivery will be taken up again", "webhook_id", webhook, "error", err)
				}
				return
			}
		}
	})
}

func (d *dispatcher) closeLane(webhook uuid.UUID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.lanes[webhook]--; d.lanes[webhook] == 0 {
		delete(d.lanes, webhook)
	}
}

// sendNext leases the delivery that has been due longest and makes an attempt at
// it. After a fault of ours the lease runs out, and no retry is used up.
func (d *dispatcher) sendNext(ctx context.Context, webhook uuid.UUID) error {
	work, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(shutdownGrace, cancel) })()

	var claimed store.DeliveryClaimRow
	err := d.inTurn(work, func(ctx context.Context) (err error) {
		claimed, err = d.queries.DeliveryClaim(ctx, store.DeliveryClaimParams{
			WebhookID: webhook, Now: d.now(), LeaseID: uuid.New(), Seconds: (d.cfg.Timeout + leaseMargin).Seconds(),
		})
		return err
	})
	if err != nil {
		return err
	}
	// Where one was due there may be more.
	d.openLane(ctx, webhook)

	var letter letter
	if err := d.inTurn(work, func(ctx context.Context) (err error) {
		letter, err = d.open(ctx, claimed)
		return err
	}); err != nil {
		return err
	}
	result := d.send(work, letter)
	if work.Err() != nil {
		release, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		return d.queries.DeliveryRelease(release, store.DeliveryReleaseParams{ID: claimed.WebhookDelivery.ID, LeaseID: claimed.WebhookDelivery.LeaseID})
	}
	return d.inTurn(work, func(ctx context.Context) error { return d.settle(ctx, claimed.WebhookDelivery, result) })
}

// inTurn runs a lane's query. Turns are given in the order of asking, so a long
// backlog gets no more of them than a single delivery.
func (d *dispatcher) inTurn(ctx context.Context, query func(context.Context) error) error {
	select {
	case d.turns <- struct{}{}:
		defer func() { <-d.turns }()
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return query(ctx)
}
