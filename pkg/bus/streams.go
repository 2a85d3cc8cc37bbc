package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/bonafide-trust/bonafide/internal/subjects"
)

const (
	// duplicateWindow is how long a stream recognises a republished event.
	duplicateWindow = 10 * time.Minute

	// maxBytesRequired is the refusal of an account whose streams must all have a limit.
	maxBytesRequired jetstream.ErrorCode = 10113
	// accountShares leaves some of an account's storage to others, since we make about a dozen streams.
	accountShares = 16
	// fallbackMaxBytes is for an account that requires a limit and has none itself.
	fallbackMaxBytes = 1 << 30
)

// Stream describes a stream to create where none holds its subjects.
type Stream struct {
	Name     string
	Subjects []string
	MaxAge   time.Duration
}

// Ensure returns the name of the stream that holds all of subject. One that exists is
// used as it is, whoever made it. Otherwise fallback is created, with those of its
// subjects that no other stream holds.
func (b *Bus) Ensure(ctx context.Context, subject string, fallback Stream) (string, error) {
	name, err := b.EnsureAny(ctx, subject, fallback)
	if err != nil || name == fallback.Name || !subjects.HasWildcard(subject) {
		return name, err
	}
	// NATS names any stream that overlaps a wildcard, even one that holds a single subject of it.
	ctx, cancel := context.WithTimeout(ctx, PublishTimeout)
	defer cancel()
	stream, err := b.JetStream.Stream(ctx, name)
	if err != nil {
		return "", fmt.Errorf("look at the stream %s: %w", name, err)
	}
	held := stream.CachedInfo().Config.Subjects
	if !slices.ContainsFunc(held, func(filter string) bool { return subjects.Covers(filter, subject) }) {
		return "", fmt.Errorf("the stream %s holds %s, which is only a part of %s: give it all of that, or none",
			name, strings.Join(held, ", "), subject)
	}
	return name, nil
}

// EnsureAny is Ensure for a wildcard that several streams may have divided. It returns one of them.
func (b *Bus) EnsureAny(ctx context.Context, subject string, fallback Stream) (string, error) {
	if !b.Conn.IsConnected() {
		return "", nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, PublishTimeout)
	defer cancel()
	name, err := b.JetStream.StreamNameBySubject(ctx, subject)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return name, err
	}
	if err = b.create(ctx, fallback); errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		// Another replica made it just now, or it was made while somebody else held this subject.
		if name, err = b.JetStream.StreamNameBySubject(ctx, subject); err == nil {
			return name, nil
		}
		err = b.Align(ctx, fallback)
	}
	if err != nil {
		return "", fmt.Errorf("create the stream %s: %w", fallback.Name, err)
	}
	if name, err = b.JetStream.StreamNameBySubject(ctx, subject); err != nil {
		return "", fmt.Errorf("the stream %s cannot have %s, since another has its name or a part of its subjects: %w", fallback.Name, subject, err)
	}
	return name, nil
}

func (b *Bus) create(ctx context.Context, stream Stream) error {
	free, err := b.freeSubjects(ctx, stream)
	if err != nil || len(free) == 0 {
		return err
	}
	cfg := jetstream.StreamConfig{
		Name:       stream.Name,
		Subjects:   free,
		MaxAge:     stream.MaxAge,
		MaxBytes:   b.maxBytes,
		Storage:    jetstream.FileStorage,
		Replicas:   b.replicas,
		Duplicates: min(duplicateWindow, stream.MaxAge),
	}
	_, err = b.JetStream.CreateStream(ctx, cfg)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); !ok || refusal.ErrorCode != maxBytesRequired {
		return err
	}
	if cfg.MaxBytes, err = b.shareOfAccount(ctx); err != nil {
		return fmt.Errorf("the account requires max_bytes; set nats.max_bytes, since its limits cannot be read: %w", err)
	}
	if _, err = b.JetStream.CreateStream(ctx, cfg); err == nil {
		b.log.WarnContext(ctx, "the account requires a limit for each stream, and nats.max_bytes is not set",
			"stream", stream.Name, "max_bytes", cfg.MaxBytes)
	}
	return err
}

// freeSubjects returns those of a stream's subjects of which no other stream holds a part.
func (b *Bus) freeSubjects(ctx context.Context, stream Stream) (free []string, err error) {
	for _, subject := range stream.Subjects {
		holder, err := b.JetStream.StreamNameBySubject(ctx, subject)
		if errors.Is(err, jetstream.ErrStreamNotFound) || holder == stream.Name {
			free = append(free, subject)
		} else if err != nil {
			return nil, err
		}
	}
	return free, nil
}

// shareOfAccount returns a limit that leaves room for our other streams.
func (b *Bus) shareOfAccount(ctx context.Context) (int64, error) {
	account, err := b.JetStream.AccountInfo(ctx)
	if err != nil {
		return 0, err
	}
	copies := max(b.replicas, 1)
	limits := account.Limits
	if tier, tiered := account.Tiers[fmt.Sprintf("R%d", copies)]; tiered {
		limits = tier.Limits
	}
	share := int64(fallbackMaxBytes)
	if limits.MaxStore > 0 {
		share = limits.MaxStore / accountShares / int64(copies)
	}
	if limits.StoreMaxStreamBytes > 0 {
		share = min(share, limits.StoreMaxStreamBytes)
	}
	return share, nil
}

// formerSubject is what earlier releases claimed for dead letters.
const formerSubject = "dlq.>"

// Align gives one of our own streams the subjects that it lacks, and takes away only
// formerSubject. A stream that has the name but none of our subjects is somebody else's.
func (b *Bus) Align(ctx context.Context, stream Stream) error {
	ctx, cancel := context.WithTimeout(ctx, PublishTimeout)
	defer cancel()
	existing, err := b.JetStream.Stream(ctx, stream.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	cfg := existing.CachedInfo().Config
	before := cfg.Subjects
	if !slices.ContainsFunc(before, func(held string) bool { return held == formerSubject || slices.Contains(stream.Subjects, held) }) {
		return nil
	}
	free, err := b.freeSubjects(ctx, stream)
	if err != nil {
		return err
	}
	cfg.Subjects = slices.DeleteFunc(slices.Clone(before), func(held string) bool { return held == formerSubject })
	for _, subject := range free {
		overlaps := func(held string) bool {
			_, both := subjects.Intersect(held, subject)
			return both
		}
		if !slices.ContainsFunc(cfg.Subjects, overlaps) {
			cfg.Subjects = append(cfg.Subjects, subject)
		}
	}
	if len(cfg.Subjects) == 0 || slices.Equal(cfg.Subjects, before) {
		return nil
	}
	if _, err := b.JetStream.UpdateStream(ctx, cfg); err != nil {
		return fmt.Errorf("change the subjects of the stream %s: %w", stream.Name, err)
	}
	b.log.InfoContext(ctx, "changed the subjects of a stream", "stream", stream.Name, "from", before, "to", cfg.Subjects)
	return nil
}
