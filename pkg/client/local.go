package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

const (
	// quietFor is how old the last heartbeat may be before answers are stale, and
	// silenceTimeout how long a silent stream is waited on.
	quietFor       = 3 * time.Second
	silenceTimeout = 5 * time.Second

	firstRetryDelay = 50 * time.Millisecond
	maxRetryDelay   = 2 * time.Second
	// maxClockDrift allows the replica's clock and ours to part by one in this many.
	maxClockDrift = 1000
	putBatch      = 64
)

// Local answers from a copy of the whole registry that follows a replica. It gives
// that replica's answers. Once out of touch it marks them stale, and when the
// replica's lease runs out (after 30 seconds, by default) it answers UNKNOWN.
type Local struct {
	client *Client
	view   atomic.Pointer[view]
	err    atomic.Pointer[error]

	stop    context.CancelFunc
	stopped chan struct{}
}

// view is the copy, with what the last heartbeat said of it.
type view struct {
	index *senderindex.Index
	// at is the heartbeat's moment, by our clock.
	at             time.Time
	lease          time.Duration
	stale, relabel bool
	// disabled holds the tenants whose messages are never relabelled.
	disabled map[uuid.UUID]bool
}

// Local loads the registry and returns a copy that is kept current until Close.
// ctx bounds only the wait for the first load.
func (c *Client) Local(ctx context.Context) (*Local, error) {
	following, stop := context.WithCancel(context.WithoutCancel(ctx))
	l := &Local{client: c, stop: stop, stopped: make(chan struct{})}
	loaded := make(chan struct{})
	go func() {
		defer close(l.stopped)
		l.follow(following, sync.OnceFunc(func() { close(loaded) }))
	}()
	select {
	case <-loaded:
		return l, nil
	case <-l.stopped:
	case <-ctx.Done():
	}
	cause := l.Err()
	l.Close()
	return nil, fmt.Errorf("client: load the registry: %w", errors.Join(ctx.Err(), cause))
}

// Verify says whether a tenant may send as a sender ID. For a registered one it
// does not allocate.
func (l *Local) Verify(senderID string, tenant uuid.UUID) Answer {
	v := l.view.Load()
	age := l.client.cfg.Clock.Since(v.at)
	conditions := senderindex.Conditions{Now: v.at.Add(age), Freshness: senderindex.Fresh, RelabelUnregistered: v.relabel && !v.disabled[tenant]}
	switch {
	case age > v.lease:
		conditions.Freshness = senderindex.Expired
	case age > quietFor || v.stale:
		conditions.Freshness = senderindex.Stale
	}
	return v.index.Verify(senderindex.Question{SenderID: senderID, Tenant: tenant}, conditions)
}

// Err returns why the copy is not following a replica, or nil while it is.
func (l *Local) Err() error {
	if err := l.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Close stops following. The copy's answers then go stale, and soon UNKNOWN.
func (l *Local) Close() {
	l.stop()
	<-l.stopped
}

func (l *Local) follow(ctx context.Context, loaded func()) {
	replicas := l.client.replicas
	for at, delay := l.client.first(), firstRetryDelay; ; at++ {
		err := l.watch(ctx, replicas[at%len(replicas)], func() {
			delay = firstRetryDelay
			l.err.Store(nil)
			loaded()
		})
		l.err.Store(&err)
		last := l.view.Load()
		if last == nil && isRefusal(err) {
			return
		}
		if last != nil {
			cutOff := *last
			cutOff.stale = true
			l.view.Store(&cutOff)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
			delay = min(2*delay, maxRetryDelay)
		}
	}
}

// watch follows one stream until it fails. It fills a new index, and the old one
// goes on answering until the new one is whole.
func (l *Local) watch(ctx context.Context, replica senderv1connect.SenderIdRegistryServiceClient, heard func()) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(silenceTimeout, func() { cancel(errors.New("the replica has gone silent")) })
	defer silence.Stop()

	clock := l.client.cfg.Clock
	began := clock.Now()
	stream, err := replica.Watch(ctx, &senderv1.WatchRequest{})
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	defer func() { _ = stream.Close() }()

	var index *senderindex.Index
	batch := make([]senderindex.Entry, 0, putBatch)
	for stream.Receive() {
		silence.Reset(silenceTimeout)
		if index == nil {
			index = senderindex.NewWithGenericWords(stream.Msg().GetGenericWords())
		}
		for i, entry := range stream.Msg().GetEntries() {
			if batch = append(batch, senderindex.EntryFromWire(entry)); len(batch) == putBatch || i == len(stream.Msg().GetEntries())-1 {
				index.Put(batch...)
				batch = batch[:0]
			}
		}
		heartbeat := stream.Msg().GetHeartbeat()
		if heartbeat == nil {
			continue
		}
		// A heartbeat is dated by when it was made, not by when it came: after a pause,
		// a backlog of old ones must not pass for fresh news.
		elapsed := heartbeat.GetElapsed().AsDuration()
		at := began.Add(elapsed + elapsed/maxClockDrift)
		if now := clock.Now(); at.After(now) {
			began, at = began.Add(now.Sub(at)), now
		}
		l.view.Store(&view{
			index: index, at: at, lease: heartbeat.GetLease().AsDuration(), stale: heartbeat.GetStale(),
			relabel: heartbeat.GetRelabelUnregistered(), disabled: tenantSet(heartbeat.GetDisabledTenants()),
		})
		heard()
	}
	return cmp.Or(context.Cause(ctx), stream.Err(), errors.New("the replica ended the stream"))
}

func tenantSet(ids [][]byte) map[uuid.UUID]bool {
	set := make(map[uuid.UUID]bool, len(ids))
	for _, id := range ids {
		if tenant, err := uuid.FromBytes(id); err == nil {
			set[tenant] = true
		}
	}
	return set
}
