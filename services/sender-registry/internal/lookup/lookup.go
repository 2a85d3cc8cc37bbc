// Package lookup serves the look-up RPCs from the replica, over Connect and grpc-go.
package lookup

import (
	"context"
	"strings"

	"buf.build/go/protovalidate"
	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/replica"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/trend"
)

// maxSenderIDBytes is the limit in VerifyRequest's rules.
const maxSenderIDBytes = 1024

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
	byStatus     []prometheus.Counter
	staleAnswers prometheus.Counter
}

// New returns a Service.
func New(cfg Config) (*Service, error) {
	// Compiling the rules takes milliseconds, which the first call must not pay.
	validator, err := protovalidate.New(protovalidate.WithFailFast(), protovalidate.WithMessages(&senderv1.BatchVerifyRequest{}, &senderv1.GetReputationRequest{}))
	if err != nil {
		return nil, err
	}
	s := &Service{cfg: cfg, validator: validator, byStatus: make([]prometheus.Counter, len(senderv1.RegistryStatus_name))}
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
	if err := s.admit(ctx, request, request); err != nil {
		return nil, err
	}
	return s.answer(request, s.conditions()), nil
}

// BatchVerify answers many requests, in order.
func (s *Service) BatchVerify(ctx context.Context, batch *senderv1.BatchVerifyRequest) (*senderv1.BatchVerifyResponse, error) {
	// A sender ID comes off the network. One that is empty or absurd gets UNKNOWN,
	// and must not cost the other messages their answers.
	for _, request := range batch.GetRequests() {
		if length := len(request.GetSenderId()); length == 0 || length > maxSenderIDBytes {
			request.SenderId = "?"
		}
	}
	if err := s.admit(ctx, batch, batch.GetRequests()...); err != nil {
		return nil, err
	}
	conditions := s.conditions()
	responses := make([]*senderv1.VerifyResponse, len(batch.GetRequests()))
	for i, request := range batch.GetRequests() {
		responses[i] = s.answer(request, conditions)
	}
	return &senderv1.BatchVerifyResponse{Responses: responses}, nil
}

// GetReputation returns a sender's score. A tenant sees only its own senders'.
func (s *Service) GetReputation(ctx context.Context, request *senderv1.GetReputationRequest) (*senderv1.GetReputationResponse, error) {
	if err := s.validate(request); err != nil {
		return nil, err
	}
	freshness := s.conditions().Freshness
	if freshness == senderindex.Expired {
		return nil, apierror.Unavailable("the database", nil)
	}
	value, _ := senderid.Parse(request.GetSenderId(), senderindex.TypeFromWire(request.GetType()))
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

// admit validates a message, and holds a tenant to asking as itself. A tenant
// need not repeat its own id.
func (s *Service) admit(ctx context.Context, message proto.Message, requests ...*senderv1.VerifyRequest) error {
	if caller := auth.FromContext(ctx); !caller.HasRole(platformRoles...) {
		own := caller.TenantID.String()
		for _, request := range requests {
			if request.GetTenantId() == "" {
				request.TenantId = own
			}
		}
		if err := s.validate(message); err != nil {
			return err
		}
		for _, request := range requests {
			if !strings.EqualFold(request.GetTenantId(), own) {
				return apierror.Forbidden("a tenant may ask only as itself")
			}
		}
		return nil
	}
	return s.validate(message)
}

func (s *Service) validate(message proto.Message) error {
	if err := s.validator.Validate(message); err != nil {
		return apierror.BadRequest("%v", err)
	}
	return nil
}

func (s *Service) conditions() senderindex.Conditions {
	now := s.cfg.Clock.Now()
	return senderindex.Conditions{Now: now, Freshness: s.cfg.Replica.Freshness(now), RelabelUnregistered: s.cfg.RelabelUnregistered}
}

// answer takes a request that has passed validation.
func (s *Service) answer(request *senderv1.VerifyRequest, conditions senderindex.Conditions) *senderv1.VerifyResponse {
	// Were the id not to parse, it would be the nil one, which owns nothing.
	tenant, _ := uuid.Parse(request.GetTenantId())
	answer := s.cfg.Replica.Index().Verify(senderindex.Question{SenderID: request.GetSenderId(), Type: senderindex.TypeFromWire(request.GetType()), Tenant: tenant}, conditions)
	s.byStatus[answer.Status].Inc()
	if answer.Stale {
		s.staleAnswers.Inc()
	}
	return answer.Response()
}

func timestamp(instant senderindex.Instant) *timestamppb.Timestamp {
	if instant == 0 {
		return nil
	}
	return timestamppb.New(instant.Time())
}
