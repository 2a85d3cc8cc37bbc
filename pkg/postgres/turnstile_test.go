package postgres

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

// slowServer takes its time over each login, and returns the most that it had in hand at once.
func slowServer(t *testing.T) (url config.Secret, most *atomic.Int32) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	var inHand atomic.Int32
	most = new(atomic.Int32)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				backend := pgproto3.NewBackend(conn, conn)
				_, _ = backend.ReceiveStartupMessage()
				if n := inHand.Add(1); n > most.Load() {
					most.Store(n)
				}
				time.Sleep(20 * time.Millisecond)
				inHand.Add(-1)
				backend.Send(&pgproto3.AuthenticationOk{})
				backend.Send(&pgproto3.ReadyForQuery{TxStatus: 'I'})
				_ = backend.Flush()

				// The one query that a new connection makes.
				_, _ = backend.Receive()
				backend.Send(&pgproto3.RowDescription{Fields: make([]pgproto3.FieldDescription, 2)})
				backend.Send(&pgproto3.DataRow{Values: [][]byte{[]byte("f"), []byte("0")}})
				backend.Send(&pgproto3.CommandComplete{CommandTag: []byte("SELECT 1")})
				backend.Send(&pgproto3.ReadyForQuery{TxStatus: 'I'})
				_ = backend.Flush()
				_, _ = backend.Receive()
			}()
		}
	}()
	return config.Secret("postgres://test@" + listener.Addr().String() + "/test?sslmode=disable"), most
}

func TestAPoolOpensOneConnectionAtATime(t *testing.T) {
	const conns = 8
	url, most := slowServer(t)
	db, err := Open(t.Context(), Config{URL: url, MaxConns: conns})
	require.NoError(t, err)
	defer db.Close()

	var acquired sync.WaitGroup
	acquired.Add(conns)
	for range conns {
		go func() {
			conn, err := db.Acquire(t.Context())
			acquired.Done()
			acquired.Wait()
			if assert.NoError(t, err) {
				conn.Release()
			}
		}()
	}
	acquired.Wait()
	assert.EqualValues(t, conns, db.Stat().TotalConns())
	assert.EqualValues(t, 1, most.Load())
}

func TestThoseWhoWaitShareAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var turns turnstile
		require.NoError(t, turns.enter(t.Context()))
		waited := make(chan error)
		go func() { waited <- turns.enter(t.Context()) }()
		synctest.Wait()

		down := errors.New("the server is down")
		turns.leave(down)
		assert.Equal(t, down, <-waited)
		assert.NoError(t, turns.enter(t.Context()), "the next caller tries for itself")
	})
}
