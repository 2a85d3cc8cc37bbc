package lookup

import (
	"context"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

const (
	heartbeatInterval = 500 * time.Millisecond
	// watchPause gathers a burst of changes into one message.
	watchPause = 5 * time.Millisecond
)

var errWatchEnded = apierror.Unavailable("this replica", nil)

// Watch feeds a local copy.
func (s *Service) Watch(ctx context.Context, _ *senderv1.WatchRequest, stream *connect.ServerStream[senderv1.WatchResponse]) error {
	return s.watch(ctx, stream.Send)
}

// withGenericWords returns a send that puts the words in its first message.
func withGenericWords(words []string, send func(*senderv1.WatchResponse) error) func(*senderv1.WatchResponse) error {
	return func(message *senderv1.WatchResponse) error {
		message.GenericWords, words = words, nil
		return send(message)
	}
}

// watch only ever ends with an error.
func (s *Service) watch(ctx context.Context, send func(*senderv1.WatchResponse) error) error {
	index, began := s.cfg.Replica.Index(), s.cfg.Clock.Now()
	beat := time.NewTicker(heartbeatInterval)
	defer beat.Stop()
	send = withGenericWords(index.GenericWords(), send)
	var buffer []senderv1.WatchEntry
	for sent := uint64(0); ; {
		// The heartbeat is made first, so that it claims no more than the entries hold.
		conditions := s.conditions()
		heartbeat := &senderv1.Heartbeat{
			Elapsed: durationpb.New(conditions.Now.Sub(began)), Lease: durationpb.New(s.cfg.Replica.Lease(conditions.Now)),
			Stale: conditions.Freshness != senderindex.Fresh, RelabelUnregistered: conditions.RelabelUnregistered,
		}
		if conditions.RelabelUnregistered {
			for _, tenant := range index.DisabledTenants() {
				heartbeat.DisabledTenants = append(heartbeat.DisabledTenants, tenant[:])
			}
		}
		if conditions.Freshness == senderindex.Expired || index != s.cfg.Replica.Index() {
			return errWatchEnded
		}
		stamp, changed := index.Stamp()
		for batch := range index.ChangedSince(sent) {
			if len(buffer) < len(batch) {
				buffer = make([]senderv1.WatchEntry, len(batch))
			}
			entries := make([]*senderv1.WatchEntry, len(batch))
			for i := range batch {
				entries[i] = &buffer[i]
				batch[i].ToWire(entries[i])
			}
			if err := send(&senderv1.WatchResponse{Entries: entries}); err != nil {
				return err
			}
		}
		if err := send(&senderv1.WatchResponse{Heartbeat: heartbeat}); err != nil {
			return err
		}
		sent = stamp

		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.cfg.Draining:
			return errWatchEnded
		case <-beat.C:
		case <-changed:
			time.Sleep(watchPause)
		}
	}
}
