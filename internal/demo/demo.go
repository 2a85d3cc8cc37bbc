// Package demo walks through the product as its users would, through the public
// API of a running `bonafide up`. It can be run again and again.
package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
)

// patience bounds a wait for something that happens in the background.
const patience = 60 * time.Second

// tour is one run of the demo. Its first error sticks and turns every later step
// into a no-op, so that a chapter reads as a script.
type tour struct {
	ctx   context.Context //nolint:containedctx // A tour lasts for one call of Run.
	out   io.Writer
	stack stackfile.Stack
	err   error

	tenant, otherTenant, reviewer, admin, sandbox apiclient.Client
	// shop is the sender ID that the first chapter activates.
	shop sender
}

// Run plays every chapter, and fails if the product does not do what one says.
func Run(ctx context.Context, stack stackfile.Stack, out io.Writer) error {
	as := func(key string) apiclient.Client { return apiclient.Client{URL: stack.URL, Key: key} }
	t := &tour{
		ctx: ctx, out: out, stack: stack,
		tenant: as(stack.Keys.Tenant), otherTenant: as(stack.Keys.OtherTenant), reviewer: as(stack.Keys.Reviewer), admin: as(stack.Keys.Admin),
		sandbox: apiclient.Client{URL: stack.SandboxURL},
	}
	for _, chapter := range []func(){
		t.registerSender,
		t.catchLookalike,
		t.loseReputation,
		t.deliverExport,
		t.failOver,
		t.replayDeadLetter,
		t.verifyCustomer,
	} {
		chapter()
	}
	return t.err
}

func (t *tour) chapter(title string) { t.printf("\n%s\n", title) }

// step prints who did something, and what came of it.
func (t *tour) step(who, format string, args ...any) {
	t.printf("  %-10s %s\n", who, fmt.Sprintf(format, args...))
}

func (t *tour) printf(format string, args ...any) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.out, format, args...)
	}
}

// do runs a step, unless one has failed.
func (t *tour) do(step func() error) {
	if t.err == nil {
		t.err = step()
	}
}

// expect fails the tour unless the product gave the answer that the script expects.
func (t *tour) expect(what, got, want string) {
	if t.err == nil && got != want {
		t.err = fmt.Errorf("%s is %q, and should be %q", what, got, want)
	}
}

// await polls until something has happened in the background.
func (t *tour) await(what string, happened func() bool) {
	for deadline := time.Now().Add(patience); t.err == nil && !happened(); time.Sleep(100 * time.Millisecond) {
		if t.err == nil && time.Now().After(deadline) {
			t.err = fmt.Errorf("gave up waiting for %s", what)
		}
	}
}

// whileDown runs steps with sandbox slots down, and brings them back whatever happens.
func (t *tour) whileDown(slots []string, steps func()) {
	if t.err != nil {
		return
	}
	for _, slot := range slots {
		send[apiclient.None](t, t.sandbox, http.MethodPut, "/control/providers/"+slot, fields{"mode": "down"})
	}
	t.step("sandbox", "takes %s down", strings.Join(slots, " and "))
	steps()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), 5*time.Second)
	defer cancel()
	for _, slot := range slots {
		_, err := apiclient.Send[apiclient.None](ctx, t.sandbox, http.MethodPut, "/control/providers/"+slot, fields{"mode": "ok"})
		t.err = errors.Join(t.err, err)
	}
	t.step("sandbox", "brings %s back", strings.Join(slots, " and "))
}

func get[Reply any](t *tour, as apiclient.Client, path string) (reply Reply) {
	if t.err == nil {
		reply, t.err = apiclient.Get[Reply](t.ctx, as, path)
	}
	return reply
}

func post[Reply, Body any](t *tour, as apiclient.Client, path string, body Body) Reply {
	return send[Reply](t, as, http.MethodPost, path, body)
}

func send[Reply, Body any](t *tour, as apiclient.Client, method, path string, body Body) (reply Reply) {
	if t.err == nil {
		reply, t.err = apiclient.Send[Reply](t.ctx, as, method, path, body)
	}
	return reply
}

// fields is a request body that holds only text.
type fields map[string]string

// randomText returns n characters of an alphabet.
func randomText(alphabet string, n int) string {
	return strings.Map(func(r rune) rune { return rune(alphabet[int(r)%len(alphabet)]) }, rand.Text()[:n])
}
