package inbox

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/subjects"
)

// ConsumeAcross is Consume for a wildcard subject that other people's streams may
// have divided among themselves. Consume reads the first such stream. Each part
// that another holds gets a further durable, under the same record of event ids.
func ConsumeAcross[E proto.Message](ctx context.Context, in *Inbox, consumer Consumer[E]) error {
	in.expect(consumer.Name)
	first, err := in.cfg.Bus.EnsureAny(ctx, consumer.Subject, consumer.Stream)
	if err != nil {
		return err
	}
	parts, err := in.partsOf(ctx, consumer.Subject)
	if err != nil {
		return err
	}
	p := &processor[E]{Inbox: in, consumer: consumer}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return in.pull(ctx, p.live(consumer.Name, consumer.Subject, in.cfg.Bus.EnsureAny)) })
	group.Go(func() error { return in.pull(ctx, p.replays()) })
	for part, stream := range parts {
		if stream != first {
			name := fmt.Sprintf("%s-%08x", consumer.Name, crc32.ChecksumIEEE([]byte(part)))
			group.Go(func() error {
				// The part may go with its stream, and is then not missed.
				defer in.up.DeleteLabelValues(name)
				return in.pull(ctx, p.live(name, part, in.cfg.Bus.EnsureAny))
			})
		}
	}
	group.Go(func() error { return in.watchParts(ctx, consumer.Subject, parts) })
	return group.Wait()
}

// partsOf maps each part of a wildcard subject to the stream that holds it.
func (in *Inbox) partsOf(ctx context.Context, subject string) (map[string]string, error) {
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	parts := map[string]string{}
	streams := in.cfg.Bus.JetStream.ListStreams(ctx, jetstream.WithStreamListSubject(subject))
	for stream := range streams.Info() {
		for _, held := range stream.Config.Subjects {
			if part, overlaps := subjects.Intersect(subject, held); overlaps {
				parts[part] = stream.Config.Name
			}
		}
	}
	return parts, streams.Err()
}

// watchParts ends the subscription when the streams change, so that it is made anew.
func (in *Inbox) watchParts(ctx context.Context, subject string, known map[string]string) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(watchInterval):
			if parts, err := in.partsOf(ctx, subject); err == nil && !maps.Equal(parts, known) {
				return errors.New("the streams that hold " + subject + " have changed")
			}
		}
	}
}
