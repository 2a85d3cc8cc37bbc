// Package trend fetches a score's history and factors from the reputation worker.
package trend

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"github.com/redis/go-redis/v9"
	"google.golang.org/protobuf/proto"

	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1/reputationv1connect"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

const (
	workerPatience = 2 * time.Second
	redisPatience  = 250 * time.Millisecond
	// cacheFor can be long because a new score changes the key. It bounds how late a
	// quiet sender's trend gains the new day.
	cacheFor = time.Hour
)

// Source is the worker, behind a cache.
type Source struct {
	// Worker is nil where none is configured.
	Worker reputationv1connect.HistoryServiceClient
	Redis  *redis.Client
	Log    *slog.Logger
}

// Explain adds the trend and factors to a response, if they can be had: the score
// must not fail for want of them. revision is that of the registration's score.
func (s *Source) Explain(ctx context.Context, id uuid.UUID, revision int64, response *senderv1.GetReputationResponse) {
	if s.Worker == nil {
		return
	}
	key := fmt.Sprintf("sid:reputation:%s:%d", id, revision)
	history, cached := s.cached(ctx, key)
	if !cached {
		var answered bool
		if history, answered = s.ask(ctx, &reputationv1.GetHistoryRequest{SenderIdInternalId: id.String()}); !answered {
			return
		}
		// The worker may be an event ahead of us or behind. That is not worth keeping.
		if trend := history.GetTrend90D(); len(trend) > 0 && trend[len(trend)-1].GetScore() == response.GetScore() {
			s.store(ctx, key, history)
		}
	}
	response.Trend90D, response.Factors = history.GetTrend90D(), history.GetFactors()
}

// BeforeActivation returns a sender's conduct before its first activation, or nil if
// that cannot be had. It is not cached, since it changes while the score does not.
func (s *Source) BeforeActivation(ctx context.Context, id uuid.UUID) *senderv1.ConductBeforeActivation {
	if s.Worker == nil {
		return nil
	}
	history, _ := s.ask(ctx, &reputationv1.GetHistoryRequest{SenderIdInternalId: id.String(), IncludeBeforeActivation: true})
	return history.GetBeforeActivation()
}

func (s *Source) ask(ctx context.Context, request *reputationv1.GetHistoryRequest) (_ *reputationv1.GetHistoryResponse, answered bool) {
	ctx, cancel := context.WithTimeout(ctx, workerPatience)
	defer cancel()
	history, err := s.Worker.GetHistory(ctx, request)
	if err != nil {
		s.Log.WarnContext(ctx, "the reputation worker did not answer", "error", err)
	}
	return history, err == nil
}

func (s *Source) cached(ctx context.Context, key string) (*reputationv1.GetHistoryResponse, bool) {
	ctx, cancel := context.WithTimeout(ctx, redisPatience)
	defer cancel()
	var history reputationv1.GetHistoryResponse
	encoded, err := s.Redis.Get(ctx, key).Bytes()
	return &history, err == nil && proto.Unmarshal(encoded, &history) == nil
}

func (s *Source) store(ctx context.Context, key string, history *reputationv1.GetHistoryResponse) {
	ctx, cancel := context.WithTimeout(ctx, redisPatience)
	defer cancel()
	if encoded, err := proto.Marshal(history); err == nil {
		s.Redis.Set(ctx, key, encoded, cacheFor)
	}
}
