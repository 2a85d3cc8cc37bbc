package inbox

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"
)

// ConsumeAcross is Consume for a wildcard subject that other people's streams may
// have divided among themselves. Consume reads the first such stream. Each part
// that another holds gets a further durable, under the same record of event ids.
func ConsumeAcross[E proto.Message](ctx context.Context, in *Inbox, consumer Consumer[E]) error {
	first, err := in.cfg.Bus.Ensure(ctx, consumer.Subject, consumer.Stream)
	if err != nil {
		return err
	}
	parts, err := in.partsOf(ctx, consumer.Subject)
	if err != nil {
		return err
	}
	p := &processor[E]{Inbox: in, consumer: consumer}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return Consume(ctx, in, consumer) })
	for part, stream := range parts {
		if stream != first {
			name := fmt.Sprintf("%s-%08x", consumer.Name, crc32.ChecksumIEEE([]byte(part)))
			group.Go(func() error { return in.pull(ctx, name, part, consumer.Stream, max(consumer.Batch, 1), p.processLive) })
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
			if part, overlaps := intersect(subject, held); overlaps {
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

// intersect returns the filter for the subjects that two filters both match.
func intersect(a, b string) (both string, overlaps bool) {
	left, right := strings.Split(a, "."), strings.Split(b, ".")
	for i := range min(len(left), len(right)) {
		switch {
		case left[i] == ">":
			return strings.Join(slices.Concat(left[:i], right[i:]), "."), true
		case right[i] == ">":
			return strings.Join(left, "."), true
		case left[i] == "*":
			left[i] = right[i]
		case right[i] != "*" && right[i] != left[i]:
			return "", false
		}
	}
	return strings.Join(left, "."), len(left) == len(right)
}
