package lostwrites

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const readTimeout = 5 * time.Second

// ReadStream gives each the messages of a subject whose sequence is above after and at most
// upTo, a batch at a time. It makes no consumer, and so disturbs none.
func ReadStream(
	ctx context.Context, stream jetstream.Stream, subject string, after, upTo uint64, batchSize int, each func([]*jetstream.RawStreamMsg) error,
) error {
	// This makes the client ask the leader. A direct get may reach a follower that is behind, and takes another permission.
	stream.CachedInfo().Config.AllowDirect = false
	for after < upTo {
		var batch []*jetstream.RawStreamMsg
		for after < upTo && len(batch) < batchSize {
			message, err := nextMessage(ctx, stream, subject, after)
			switch {
			case errors.Is(err, jetstream.ErrMsgNotFound), err == nil && message.Sequence > upTo:
				after = upTo
			case err != nil:
				return err
			default:
				batch, after = append(batch, message), message.Sequence
			}
		}
		if len(batch) == 0 {
			break
		}
		if err := each(batch); err != nil {
			return err
		}
	}
	return nil
}

func nextMessage(ctx context.Context, stream jetstream.Stream, subject string, after uint64) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	return stream.GetMsg(ctx, after+1, jetstream.WithGetMsgSubject(subject))
}
