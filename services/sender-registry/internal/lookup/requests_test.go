package lookup

import (
	"slices"
	"strings"
	"testing"

	"buf.build/go/protovalidate"
	"github.com/stretchr/testify/assert"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func TestTheShortCutAgreesWithTheSchema(t *testing.T) {
	const id = "3f2c1f0e-7b1a-4c58-9d53-0e6f2a9b7c11"
	tenants := []string{"", id, strings.ToUpper(id), "{" + id + "}", "urn:uuid:" + id, strings.ReplaceAll(id, "-", ""), id + " ", id[1:]}
	for at := range id {
		for _, c := range []string{"g", "-", "0", " "} {
			tenants = append(tenants, id[:at]+c+id[at+1:])
		}
	}
	for _, sender := range []string{"", "A", strings.Repeat("A", maxSenderIDBytes), strings.Repeat("A", maxSenderIDBytes-1) + "é"} {
		for typ := senderv1.SenderIdType(-1); typ < 6; typ++ {
			assert.Equal(t, protovalidate.Validate(&senderv1.GetReputationRequest{SenderId: sender, Type: typ}) == nil, isPlainSender(sender, typ))
			for _, tenant := range tenants {
				request := &senderv1.VerifyRequest{SenderId: sender, Type: typ, TenantId: tenant}
				_, plain := questionOf(request)
				assert.Equal(t, protovalidate.Validate(request) == nil, plain, request)
			}
		}
	}

	valid := []*senderv1.VerifyRequest{{SenderId: "A", TenantId: id}}
	assert.NoError(t, protovalidate.Validate(&senderv1.BatchVerifyRequest{Requests: slices.Repeat(valid, maxBatch)}))
	assert.Error(t, protovalidate.Validate(&senderv1.BatchVerifyRequest{Requests: slices.Repeat(valid, maxBatch+1)}))
}
