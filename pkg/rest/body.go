package rest

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

const (
	// A router holds this much of its requests' bodies in memory at once, beside the
	// first freeBytes of each, so that small requests never wait on large ones.
	maxHeldBytes = 256 << 20
	freeBytes    = 256 << 10

	// Closing a connection that has unread bytes resets it, and a client that reads
	// only after it has sent everything would lose the refusal. So the rest of a
	// refused body is read and dropped, within these bounds.
	lingerTime  = 2 * time.Second
	lingerBytes = 64 << 20
	// serverDrainBytes is how much an http.Server drops by itself, before it replies.
	serverDrainBytes = 256 << 10
)

// errTooMuchHeld is understood by Connect as well as by WriteError.
var errTooMuchHeld = errors.Join(ErrOverloaded, ErrOverloaded.Connect())

// body is a request's body within its route's limits.
type body struct {
	raw      io.ReadCloser
	limited  io.Reader
	limit    int64
	declared int64
	isHTTP1  bool
	deadline time.Time

	// A proxy reads from a goroutine of its own.
	read  atomic.Int64
	ended atomic.Bool
	// awaited is set while a read waits on the client, and stays so if that read fails.
	awaited atomic.Bool

	// held is the router's total. Each byte that is read adds weight to it.
	held            *atomic.Int64
	weight, charged int64
	lingers         bool
}

func newBody(w http.ResponseWriter, r *http.Request, limit int64, deadline time.Time, held *atomic.Int64) *body {
	// With no body to read, an HTTP/1 server would take this deadline's passing for
	// a hang-up, and cancel every later request on the connection.
	if r.Body != http.NoBody {
		_ = http.NewResponseController(w).SetReadDeadline(deadline)
	}
	return &body{
		raw: r.Body, limited: http.MaxBytesReader(w, r.Body, limit), limit: limit,
		declared: r.ContentLength, isHTTP1: r.ProtoMajor == 1, deadline: deadline, held: held,
	}
}

// admit refuses a body that declares itself too large, and has each byte of any other
// count as weight bytes in memory. A proxy does neither: its service says more.
func admit(r *http.Request, weight int64) error {
	b, ok := r.Body.(*body)
	if !ok {
		return nil
	}
	if b.weight = weight; b.declared > b.limit {
		return &http.MaxBytesError{Limit: b.limit}
	}
	return nil
}

func (b *body) Read(p []byte) (int, error) {
	b.awaited.Store(true)
	n, err := b.limited.Read(p)
	b.ended.Store(errors.Is(err, io.EOF))
	b.awaited.Store(err != nil && !b.ended.Load())
	if more := min(b.read.Add(int64(n))*b.weight, b.limit) - freeBytes - b.charged; more > 0 {
		b.charged += more
		if b.held.Add(more) > maxHeldBytes {
			return 0, errTooMuchHeld
		}
	}
	return n, err
}

// blame returns the client's fault in place of a handler's error, if the handler was
// left waiting for the body. That may look like anything, such as a cancelled call.
func (b *body) blame(err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	_, explained := errors.AsType[*apierror.Error](err)
	switch {
	case err == nil || tooLarge || explained || !b.awaited.Load():
		return err
	case errors.Is(err, os.ErrDeadlineExceeded) || !time.Now().Before(b.deadline):
		return ErrSlowBody
	}
	return apierror.BadRequest("the body ended early").WithCause(err)
}

// Close leaves an HTTP/1 body to its server, so that finish can still read it.
func (b *body) Close() error {
	if b.isHTTP1 {
		return nil
	}
	return b.raw.Close()
}

// abandon stops an HTTP/1 client from holding up its reply, and its connection, with
// a body that nobody will use. HTTP/2 resets the stream by itself.
func (b *body) abandon(w http.ResponseWriter) {
	unread := b.declared - b.read.Load()
	if !b.isHTTP1 || b.ended.Load() || unread == 0 {
		return
	}
	if soon := time.Now().Add(lingerTime); soon.Before(b.deadline) {
		b.deadline = soon
		_ = http.NewResponseController(w).SetReadDeadline(soon)
	}
	if b.declared < 0 || unread >= serverDrainBytes {
		b.lingers = true
		w.Header().Set("Connection", "close")
	}
}

// finish follows the reply.
func (b *body) finish(w http.ResponseWriter) {
	b.held.Add(-b.charged)
	b.abandon(w)
	if b.lingers && http.NewResponseController(w).Flush() == nil {
		_, _ = io.CopyN(io.Discard, b.raw, lingerBytes)
	}
}
