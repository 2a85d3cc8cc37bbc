package client

import (
	"errors"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
)

func TestATokenOutlastsAnOutageOfItsIssuer(t *testing.T) {
	clock, fetched := clockwork.NewFakeClock(), make(chan struct{}, 10)
	source := &earlyRenewal{now: clock.Now, fetch: func() (*oauth2.Token, error) {
		return &oauth2.Token{AccessToken: "first", Expiry: time.Now().Add(time.Hour)}, nil
	}}
	_, err := source.Token()
	require.NoError(t, err)

	source.fetch = func() (*oauth2.Token, error) {
		fetched <- struct{}{}
		return nil, errors.New("the gateway is down")
	}
	clock.Advance(31 * time.Minute)
	token, err := source.Token()
	require.NoError(t, err)
	assert.Equal(t, "first", token.AccessToken)
	<-fetched

	clock.Advance(30 * time.Minute)
	_, err = source.Token()
	assert.ErrorContains(t, err, "the gateway is down")
}
