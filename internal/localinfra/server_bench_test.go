package localinfra

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkWarmStart starts the three durable servers, one after another.
func BenchmarkWarmStart(b *testing.B) {
	opts := Options{Dir: b.TempDir()}
	cycle := func() {
		for _, start := range []startFunc{StartPostgres, StartNATS, StartRedis} {
			server, err := start(b.Context(), opts)
			require.NoError(b, err)
			b.StopTimer()
			require.NoError(b, server.Stop())
			b.StartTimer()
		}
	}
	cycle()
	for b.Loop() {
		cycle()
	}
}

// BenchmarkThrowawayPostgres is what a test pays for a server of its own.
func BenchmarkThrowawayPostgres(b *testing.B) {
	for b.Loop() {
		server, err := StartPostgres(b.Context(), Options{Dir: b.TempDir(), Throwaway: true})
		require.NoError(b, err)
		require.NoError(b, server.Stop())
	}
}
