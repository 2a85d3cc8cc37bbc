package outbox

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/pkg/bus"
)

const (
	lookTimeout = 3 * time.Second
	// reopenInterval is how often a stream that is down is tried.
	reopenInterval = 250 * time.Millisecond
)

// destination is one of the service's streams, as one run of the relay knows it.
type destination struct {
	bus.Stream
	// holder is empty while the stream is down: missing, without a leader, or out of reach.
	holder   string
	lookedAt time.Time
	// seen is current within a pass that has events for the stream, and floor is where
	// the stream ended when that pass began.
	seen  sighting
	floor uint64
}

// place returns the sequence to record for an acknowledged event. It fails if the
// stream was replaced in mid-pass, so that no more events overtake the refill.
func (to *destination) place(ack *jetstream.PubAck) (uint64, error) {
	if to == nil || ack.Stream != to.seen.Holder {
		return 0, nil
	}
	if to.holder == "" || ack.Sequence <= to.floor && !ack.Duplicate {
		return 0, fmt.Errorf("the stream %s has gone back from sequence %d to %d", ack.Stream, to.floor, ack.Sequence)
	}
	to.seen.LastSequence = max(to.seen.LastSequence, ack.Sequence)
	return ack.Sequence, nil
}

// destinations are a relay's streams. One that is down is tried in the background, so
// that the wait for it holds up no other. Only the relay's own goroutine changes them.
type destinations struct {
	*Outbox
	byName    map[string]*destination
	recovered chan recovery
	closed    chan struct{}
	reopening sync.WaitGroup
}

type recovery struct {
	to     *destination
	holder string
}

func (o *Outbox) openDestinations(ctx context.Context) *destinations {
	d := &destinations{
		Outbox: o, byName: map[string]*destination{}, recovered: make(chan recovery, len(o.cfg.Streams)), closed: make(chan struct{}),
	}
	for _, stream := range o.cfg.Streams {
		if d.byName[stream.Name] == nil {
			d.byName[stream.Name] = &destination{Stream: stream}
			d.reopen(ctx, d.byName[stream.Name])
		}
	}
	return d
}

func (d *destinations) close() {
	close(d.closed)
	d.reopening.Wait()
}

func (d *destinations) markDown(ctx context.Context, to *destination, cause error) {
	if to.holder == "" {
		return
	}
	d.cfg.Log.WarnContext(ctx, "a stream takes no events; they wait in the outbox", "stream", to.holder, "error", cause)
	to.holder = ""
	d.reopen(ctx, to)
}

// reopen makes the stream if it is missing, and waits until it answers.
func (d *destinations) reopen(ctx context.Context, to *destination) {
	d.streamUp.WithLabelValues(to.Name).Set(0)
	// The work outlasts the pass that began it.
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	d.reopening.Go(func() {
		select {
		case <-d.closed:
			cancel()
		case <-ctx.Done():
		}
	})
	d.reopening.Go(func() {
		defer cancel()
		for tick := time.Tick(reopenInterval); ctx.Err() == nil; {
			holder, err := d.ensure(ctx, to.Stream)
			if err == nil {
				d.recovered <- recovery{to, holder}
				d.wakeRelay()
				return
			}
			if d.cfg.Bus.Connected() && ctx.Err() == nil {
				d.complaints.Do(func() { d.cfg.Log.WarnContext(ctx, "a stream cannot be used", "stream", to.Name, "error", err) })
			}
			select {
			case <-ctx.Done():
			case <-tick:
			}
		}
	})
}

// ensure returns the stream that holds the first of a stream's subjects, once it answers.
func (d *destinations) ensure(ctx context.Context, stream bus.Stream) (string, error) {
	holder, err := d.cfg.Bus.Ensure(ctx, stream.Subjects[0], stream)
	if err != nil {
		return "", err
	}
	// Somebody else's stream may hold the first subject and not the others.
	for _, subject := range stream.Subjects[1:] {
		if _, err := d.cfg.Bus.EnsureAny(ctx, subject, stream); err != nil {
			return "", err
		}
	}
	_, err = d.look(ctx, holder)
	return holder, err
}

// look asks NATS how a stream stands.
func (o *Outbox) look(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	stream, err := o.cfg.Bus.JetStream.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("look at the stream %s: %w", name, err)
	}
	info := stream.CachedInfo()
	if info.Cluster != nil && info.Cluster.Name != "" && info.Cluster.Leader == "" {
		return nil, fmt.Errorf("the stream %s has no leader", name)
	}
	return info, nil
}

func (d *destinations) takeRecovered() {
	for len(d.recovered) > 0 {
		back := <-d.recovered
		back.to.holder, back.to.lookedAt = back.holder, time.Time{}
		d.streamUp.WithLabelValues(back.to.Name).Set(1)
	}
}

func (d *destinations) allDown() bool {
	for _, to := range d.byName {
		if to.holder != "" {
			return false
		}
	}
	return true
}

func (d *destinations) downSubjects() (down []string) {
	for _, to := range d.byName {
		if to.holder == "" {
			down = append(down, to.Subjects...)
		}
	}
	return down
}
