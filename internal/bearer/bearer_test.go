package bearer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
)

func TestATokenOutlastsAnOutageOfItsIssuer(t *testing.T) {
	clock, fetched := clockwork.NewFakeClock(), make(chan struct{}, 10)
	source := &Transport{Clock: clock, Timeout: time.Minute, Fetch: func(context.Context) (*oauth2.Token, error) {
		return &oauth2.Token{AccessToken: "first", Expiry: time.Now().Add(time.Hour)}, nil
	}}
	_, err := source.current(t.Context())
	require.NoError(t, err)

	source.Fetch = func(context.Context) (*oauth2.Token, error) {
		fetched <- struct{}{}
		return nil, errors.New("the gateway is down")
	}
	clock.Advance(31 * time.Minute)
	token, err := source.current(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "first", token.AccessToken)
	<-fetched

	clock.Advance(30 * time.Minute)
	_, err = source.current(t.Context())
	assert.ErrorContains(t, err, "the gateway is down")
}

func TestCallsShareOneFetchAndKeepTheirOwnDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fetches atomic.Int32
		answer := make(chan struct{})
		source := &Transport{Clock: clockwork.NewRealClock(), Timeout: time.Minute, Fetch: func(ctx context.Context) (*oauth2.Token, error) {
			fetches.Add(1)
			<-answer
			return &oauth2.Token{AccessToken: "slow"}, ctx.Err()
		}}
		var hurried sync.WaitGroup
		for range 20 {
			hurried.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				defer cancel()
				_, err := source.current(ctx)
				assert.ErrorIs(t, err, context.DeadlineExceeded)
			})
		}
		hurried.Wait()
		close(answer)
		token, err := source.current(t.Context())
		require.NoError(t, err)
		assert.Equal(t, "slow", token.AccessToken)
		assert.EqualValues(t, 1, fetches.Load())
	})
}
