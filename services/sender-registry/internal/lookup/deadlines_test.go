package lookup

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/tap"

	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
)

func TestACallEndsWithItsStreamOrAtItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, began := &deadlines{timeout: readTimeout}, time.Now()
		start := func(procedure string) (context.Context, context.CancelFunc) {
			stream, hangUp := context.WithCancel(t.Context())
			call, err := d.attach(stream, &tap.Info{FullMethodName: procedure})
			require.NoError(t, err)
			return call, hangUp
		}
		quick, endQuick := start(senderv1connect.SenderIdRegistryServiceVerifyProcedure)
		abandoned, abandon := start(senderv1connect.SenderIdRegistryServiceVerifyProcedure)
		stalled, _ := start(senderv1connect.SenderIdRegistryServiceVerifyProcedure)
		watch, _ := start(senderv1connect.SenderIdRegistryServiceWatchProcedure)

		endQuick()
		<-quick.Done()
		assert.Equal(t, sweepInterval, time.Since(began))
		assert.ErrorIs(t, quick.Err(), context.Canceled)

		synctest.Wait()
		assert.NoError(t, abandoned.Err())
		abandon()
		<-abandoned.Done()
		assert.Equal(t, sweepInterval, time.Since(began))

		<-stalled.Done()
		assert.Equal(t, sweepInterval+readTimeout, time.Since(began))
		assert.ErrorIs(t, stalled.Err(), context.DeadlineExceeded)
		assert.NoError(t, watch.Err())
	})
}
