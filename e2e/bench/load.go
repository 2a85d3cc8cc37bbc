package main

import (
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/encoding/protowire"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

const (
	connections   = 4
	streamsOnEach = 16
)

// target is a procedure at an address, with the calls to cycle through.
type target struct {
	address, procedure, token string
	calls                     []call
}

// saturate keeps 64 calls in flight, and returns how many a second were answered.
func (t target) saturate(duration time.Duration) (float64, error) {
	var total atomic.Int64
	var workers errgroup.Group
	began := time.Now()
	for worker := range connections {
		workers.Go(func() error {
			c, err := dial(t.address, t.procedure, t.token)
			if err != nil {
				return err
			}
			defer c.socket.Close()
			_ = c.socket.SetDeadline(began.Add(duration + time.Minute))
			next, inFlight := worker*len(t.calls)/connections, streamsOnEach
			send := func() {
				c.send(&t.calls[next%len(t.calls)], time.Time{})
				next++
			}
			for range inFlight {
				send()
			}
			return c.receive(func(time.Time) bool {
				total.Add(1)
				if time.Since(began) < duration {
					send()
				} else {
					inFlight--
				}
				return inFlight > 0
			})
		})
	}
	err := workers.Wait()
	return float64(total.Load()) / time.Since(began).Seconds(), err
}

// pace sends calls at a fixed rate whatever the replies do, and returns each one's
// latency from when it was due. A stall therefore counts against every call it delays.
func (t target) pace(perSecond int, duration time.Duration) ([]time.Duration, error) {
	// The generator's own collections would be charged to the server.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	each := perSecond * int(duration/time.Second) / connections
	var receivers errgroup.Group
	var conns [connections]*connection
	var latencies [connections][]time.Duration
	for i := range conns {
		c, err := dial(t.address, t.procedure, t.token)
		if err != nil {
			return nil, err
		}
		defer c.socket.Close()
		_ = c.socket.SetDeadline(time.Now().Add(duration + time.Minute))
		conns[i], latencies[i] = c, make([]time.Duration, 0, each)
		receivers.Go(func() error {
			return c.receive(func(due time.Time) bool {
				latencies[i] = append(latencies[i], time.Since(due))
				return len(latencies[i]) < each
			})
		})
	}
	began := time.Now().Add(50 * time.Millisecond)
	for n := range each * connections {
		due := began.Add(time.Duration(n) * time.Second / time.Duration(perSecond))
		sleepUntil(due)
		conns[n%connections].send(&t.calls[n%len(t.calls)], due)
		if err := conns[n%connections].flush(); err != nil {
			return nil, err
		}
	}
	err := receivers.Wait()
	return slices.Concat(latencies[:]...), err
}

// firstVarint returns a message's field 1, which is a status or a score.
func firstVarint(message []byte) (uint64, bool) {
	for len(message) > 0 {
		number, kind, tagSize := protowire.ConsumeTag(message)
		if tagSize < 0 {
			break
		}
		if number == 1 && kind == protowire.VarintType {
			value, size := protowire.ConsumeVarint(message[tagSize:])
			return value, size > 0
		}
		size := protowire.ConsumeFieldValue(number, kind, message[tagSize:])
		if size < 0 {
			break
		}
		message = message[tagSize+size:]
	}
	return 0, false
}

func (q question) isAnsweredBy(reply []byte) bool {
	status, ok := firstVarint(reply)
	return ok && status == uint64(q.status) //nolint:gosec // A status is positive.
}

func verifyCalls(questions []question) []call {
	calls := make([]call, len(questions))
	for i, q := range questions {
		calls[i] = newCall(q.request(), q.isAnsweredBy)
	}
	return calls
}

// uncheckedCalls is for the handlers that answer nothing.
func uncheckedCalls(checked []call) []call {
	calls := slices.Clone(checked)
	for i := range calls {
		calls[i].check = func(reply []byte) bool { return len(reply) == 0 }
	}
	return calls
}

func reputationCalls(questions []question) (calls []call) {
	for _, q := range questions {
		if q.status != senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN {
			calls = append(calls, newCall(&senderv1.GetReputationRequest{SenderId: q.value}, func(reply []byte) bool {
				score, ok := firstVarint(reply)
				return ok && score == 50
			}))
		}
	}
	return calls
}

func batchCalls(questions []question, size int) (calls []call) {
	for batch := range slices.Chunk(questions[:len(questions)/size*size], size) {
		var request senderv1.BatchVerifyRequest
		for _, q := range batch {
			request.Requests = append(request.Requests, q.request())
		}
		calls = append(calls, newCall(&request, func(reply []byte) bool {
			for _, q := range batch {
				if len(reply) == 0 {
					return false
				}
				// Each answer is the one-byte tag of field 1, and then the message.
				answer, size := protowire.ConsumeBytes(reply[1:])
				if size < 0 || !q.isAnsweredBy(answer) {
					return false
				}
				reply = reply[1+size:]
			}
			return len(reply) == 0
		}))
	}
	return calls
}
