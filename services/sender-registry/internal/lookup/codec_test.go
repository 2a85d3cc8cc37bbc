package lookup

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

func TestAnAnswerIsEncodedAsItsResponseWouldBe(t *testing.T) {
	seen := map[protoreflect.FieldNumber]bool{}
	seeded.Check(t, func(t *rapid.T) {
		answer := rapid.Make[senderindex.Answer]().Draw(t, "answer")
		answer.LastVerifiedAt = senderindex.Instant(rapid.Int64Range(0, 1<<55).Draw(t, "verified"))
		var got senderv1.VerifyResponse
		require.NoError(t, proto.Unmarshal(encodeAnswer(&answer), &got))
		require.True(t, proto.Equal(answer.Response(), &got), "got %v", &got)
		for field := range got.ProtoReflect().Range {
			seen[field.Number()] = true
		}
	})
	assert.Len(t, seen, new(senderv1.VerifyResponse).ProtoReflect().Descriptor().Fields().Len(), "a field of the schema is never encoded")
}
