// Package lookup serves the look-up RPCs from the replica, over Connect and grpc-go.
package lookup

import (
	"context"
	"strings"

	"buf.build/go/protovalidate"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/replica"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/trend"
)

const statuses = senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN + 1

// Config is what a Service needs.
type Config struct {
	Replica             *replica.Replica
	Trends              *trend.Source
	RelabelUnregistered bool
	// Draining is closed when streams must end.
	Draining <-chan struct{}
	Clock    clockwork.Clock
	Metrics  promauto.Factory
}

// Service implements SenderIdRegistryService for both transports.
type Service struct {
	cfg       Config
	validator protovalidate.Validator
	// byStatus is resolved up front, to keep label hashing off the hot path.
	byStatus     [statuses]prometheus.Counter
	staleAnswers prometheus.Counter
}

// New returns a Service.
func New(cfg Config) (*Service, error) {
	// Compiling the rules takes milliseconds, which the first call must not pay.
	validator, err := protovalidate.New(protovalidate.WithFailFast(), protovalidate.WithMessages(&senderv1.BatchVerifyRequest{}, &senderv1.GetReputationRequest{}))
	if err != nil {
		return nil, err
	}
	s := &Service{cfg: cfg, validator: validator}
	answers := cfg.Metrics.NewCounterVec(prometheus.CounterOpts{Name: "sid_verify_total", Help: "Verify answers, by status."}, []string{"status"})
	for number, name := range senderv1.RegistryStatus_name {
		if number != 0 {
			s.byStatus[number] = answers.WithLabelValues(strings.TrimPrefix(name, "REGISTRY_STATUS_"))
		}
	}
	s.staleAnswers = cfg.Metrics.NewCounter(prometheus.CounterOpts{
		Name: "sid_verify_db_unavail_total", Help: "Verify answers given while Postgres was out of reach.",
	})
	return s, nil
}

// Verify answers one request.
func (s *Service) Verify(ctx context.Context, request *senderv1.VerifyRequest) (*senderv1.VerifyResponse, error) {
	answer, err := s.answer(ctx, request)
	if err != nil {
		return nil, err
	}
	return answer.Response(), nil
}

func (s *Service) answer(ctx context.Context, request *senderv1.VerifyRequest) (*senderindex.Answer, error) {
	var question [1]senderindex.Question
	if err := s.read(ctx, request, []*senderv1.VerifyRequest{request}, question[:]); err != nil {
		return nil, err
	}
	answer := s.cfg.Replica.Index().Verify(question[0], s.conditions())
	s.count(answer)
	return &answer, nil
}

// BatchVerify answers many requests, in order.
func (s *Service) BatchVerify(ctx context.Context, batch *senderv1.BatchVerifyRequest) (*senderv1.BatchVerifyResponse, error) {
	if len(batch.GetRequests()) > maxBatch {
		return nil, s.validate(batch)
	}
	// A sender ID comes off the network. One that is empty or absurd gets UNKNOWN,
	// and must not cost the other messages their answers.
	for _, request := range batch.GetRequests() {
		if !isPlainSender(request.GetSenderId(), 0) {
			request.SenderId = "?"
		}
	}
	questions := make([]senderindex.Question, len(batch.GetRequests()))
	if err := s.read(ctx, batch, batch.GetRequests(), questions); err != nil {
		return nil, err
	}
	answers := s.cfg.Replica.Index().VerifyAll(questions, s.conditions())
	s.count(answers...)
	responses := make([]*senderv1.VerifyResponse, len(answers))
	for i := range answers {
		responses[i] = answers[i].Response()
	}
	return &senderv1.BatchVerifyResponse{Responses: responses}, nil
}

// GetReputation returns a sender's score. A tenant sees only its own senders'.
func (s *Service) GetReputation(ctx context.Context, request *senderv1.GetReputationRequest) (*senderv1.GetReputationResponse, error) {
	if !isPlainSender(request.GetSenderId(), request.GetType()) {
		if err := s.validate(request); err != nil {
			return nil, err
		}
	}
	freshness := s.conditions().Freshness
	if freshness == senderindex.Expired {
		return nil, apierror.Unavailable("the database", nil)
	}
	value, _ := sendertext.Parse(request.GetSenderId(), senderindex.TypeFromWire(request.GetType()))
	entry, _ := s.cfg.Replica.Index().Get(value)
	if caller := auth.FromContext(ctx); entry.Standing <= senderindex.Pending || entry.Tenant != caller.TenantID && !caller.HasRole(platformRoles...) {
		return nil, errNoSuchSender
	}
	response := &senderv1.GetReputationResponse{
		Score: new(entry.Reputation.Value()), LastComputedAt: timestamp(entry.Reputation.ComputedAt), Stale: freshness != senderindex.Fresh,
	}
	if request.GetIncludeTrend() {
		s.cfg.Trends.Explain(ctx, entry.ID, entry.Reputation.Revision, response)
	}
	return response, nil
}

var errNoSuchSender = apierror.NotFound("sender ID")

func (s *Service) conditions() senderindex.Conditions {
	now := s.cfg.Clock.Now()
	return senderindex.Conditions{Now: now, Freshness: s.cfg.Replica.Freshness(now), RelabelUnregistered: s.cfg.RelabelUnregistered}
}

// count adds to each counter once, since cores contend for them.
func (s *Service) count(answers ...senderindex.Answer) {
	var byStatus [statuses]float64
	for i := range answers {
		byStatus[answers[i].Status]++
	}
	for status, n := range byStatus {
		if n > 0 {
			s.byStatus[status].Add(n)
		}
	}
	if len(answers) > 0 && answers[0].Stale {
		s.staleAnswers.Add(float64(len(answers)))
	}
}

func timestamp(instant senderindex.Instant) *timestamppb.Timestamp {
	if instant == 0 {
		return nil
	}
	return timestamppb.New(instant.Time())
}
