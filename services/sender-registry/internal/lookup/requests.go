package lookup

import (
	"context"

	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

// Running the schema's rules costs as much as the look-up, most of it in a regular
// expression for the UUID. So a request that plainly meets them is let through, and
// they are run on any other. A test holds the two to the same verdict.
const (
	maxSenderIDBytes = 1024
	maxBatch         = 1000
)

func isPlainSender(senderID string, typ senderv1.SenderIdType) bool {
	return senderID != "" && len(senderID) <= maxSenderIDBytes && typ >= 0 && typ <= senderv1.SenderIdType_SENDER_ID_TYPE_LONG
}

func questionOf(request *senderv1.VerifyRequest) (_ senderindex.Question, plain bool) {
	// Parse also takes other spellings of a UUID, which all have another length.
	tenant, err := uuid.Parse(request.GetTenantId())
	return senderindex.Question{SenderID: request.GetSenderId(), Type: senderindex.TypeFromWire(request.GetType()), Tenant: tenant},
		err == nil && len(request.GetTenantId()) == 36 && isPlainSender(request.GetSenderId(), request.GetType())
}

// read validates a message's requests into questions, and holds a tenant to asking
// as itself. A tenant need not repeat its own id.
func (s *Service) read(ctx context.Context, message proto.Message, requests []*senderv1.VerifyRequest, questions []senderindex.Question) error {
	caller := auth.FromContext(ctx)
	isTenant, allPlain, impersonates := !caller.HasRole(platformRoles...), true, false
	for i, request := range requests {
		if isTenant && request.GetTenantId() == "" {
			request.TenantId = caller.TenantID.String()
		}
		var plain bool
		questions[i], plain = questionOf(request)
		allPlain, impersonates = allPlain && plain, impersonates || isTenant && questions[i].Tenant != caller.TenantID
	}
	if !allPlain {
		if err := s.validate(message); err != nil {
			return err
		}
	}
	if impersonates {
		return apierror.Forbidden("a tenant may ask only as itself")
	}
	return nil
}

func (s *Service) validate(message proto.Message) error {
	if err := s.validator.Validate(message); err != nil {
		return apierror.BadRequest("%v", err)
	}
	return nil
}
