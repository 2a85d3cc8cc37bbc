package lostwrites_test

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/lostwrites"
	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func TestAStreamIsReadFromItsLeader(t *testing.T) {
	url := testenv.StartNATSWith(t, `authorization { users: [{user: a, password: b, permissions: {publish: {deny: "$JS.API.DIRECT.>"}}}] }`)
	js := testenv.ConnectJetStream(t, strings.Replace(url, "//", "//a:b@", 1))
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "THEIRS", Subjects: []string{"ours", "other"}, AllowDirect: true})
	require.NoError(t, err)
	for _, subject := range []string{"ours", "other", "ours", "ours", "ours"} {
		_, err := js.Publish(t.Context(), subject, nil)
		require.NoError(t, err)
	}
	var read []uint64
	require.NoError(t, lostwrites.ReadStream(t.Context(), stream, "ours", 1, 4, 1, func(batch []*jetstream.RawStreamMsg) error {
		read = append(read, batch[0].Sequence)
		return nil
	}))
	assert.Equal(t, []uint64{3, 4}, read)
}
