package service

import (
	"context"

	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/inbox"
)

// ConsumeAcross is Consume for a wildcard subject that may span several streams.
func ConsumeAcross[E proto.Message](rt *Runtime, consumer inbox.Consumer[E]) {
	rt.Go("consumer "+consumer.Name, func(ctx context.Context) error { return inbox.ConsumeAcross(ctx, rt.inbox, consumer) })
}
