// Package deadletter seals and opens the requests that services hand to the
// dlq-replayer.
package deadletter

import (
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
)

// Why a request could not be decided.
const (
	// ReasonNotFound means that some provider knew of no such person, and none failed.
	ReasonNotFound = "not_found"
	// ReasonUnavailable is an outage. Only these are replayed unasked.
	ReasonUnavailable = "unavailable"
)

// Route returns a dead letter's route, such as "NG/BVN nimc dojah": what decides
// which providers can take the request, and those of them that went unheard.
func Route(name string, unheard []string) string {
	return strings.Join(append([]string{name}, unheard...), " ")
}

// ParseRoute returns what Route was given.
func ParseRoute(route string) (name string, unheard []string) {
	name, providers, _ := strings.Cut(route, " ")
	return name, strings.Fields(providers)
}

// Seal returns the parcel of the dead letter with the given id.
func Seal(key *envelope.Key, id uuid.UUID, request *deadletterv1.CapturedRequest) ([]byte, error) {
	plain, err := proto.Marshal(request)
	if err != nil {
		return nil, err
	}
	return key.SealParcel(purpose(id), plain)
}

// Open returns what Seal was given. The error is envelope.ErrDamaged for a parcel
// that was altered, or is another tenant's or another dead letter's.
func Open(ctx context.Context, keyring *envelope.Keyring, tenant, id uuid.UUID, parcel []byte) (*deadletterv1.CapturedRequest, error) {
	plain, err := keyring.OpenParcel(ctx, tenant, purpose(id), parcel)
	if err != nil {
		return nil, err
	}
	var request deadletterv1.CapturedRequest
	if proto.Unmarshal(plain, &request) != nil {
		return nil, fmt.Errorf("%s: %w", purpose(id), envelope.ErrDamaged)
	}
	return &request, nil
}

func purpose(id uuid.UUID) string { return "dead letter " + id.String() }
