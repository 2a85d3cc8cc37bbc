package localinfra

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNATSKeepsStreamsAcrossRestarts(t *testing.T) {
	t.Parallel()
	opts := Options{Dir: t.TempDir()}
	first := mustStart(t, StartNATS, opts)
	publishEvent(t, first.URL)
	require.NoError(t, first.Stop())

	opts.Port = first.Port
	second := mustStart(t, StartNATS, opts)
	assert.Equal(t, first.URL, second.URL)
	requireEvent(t, second.URL)
}

func TestNATSSyncsEveryWriteUnlessThrowaway(t *testing.T) {
	t.Parallel()
	assert.True(t, natsOptions(Options{}).SyncAlways)
	assert.False(t, natsOptions(Options{Throwaway: true}).SyncAlways)
}

func TestNATSSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	opts := throwaway(t)
	require.NoError(t, os.WriteFile(filepath.Join(opts.Dir, "jetstream"), nil, 0o600))

	_, err := StartNATS(t.Context(), opts)
	require.ErrorContains(t, err, "not a directory")
}

func publishEvent(t *testing.T, url string) {
	t.Helper()
	js := jetStream(t, url)
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"event"}})
	require.NoError(t, err)
	_, err = js.Publish(t.Context(), "event", []byte("kept"))
	require.NoError(t, err)
}

func requireEvent(t *testing.T, url string) {
	t.Helper()
	stream, err := jetStream(t, url).Stream(t.Context(), "EVENTS")
	require.NoError(t, err)
	message, err := stream.GetMsg(t.Context(), 1)
	require.NoError(t, err)
	require.Equal(t, "kept", string(message.Data))
}
