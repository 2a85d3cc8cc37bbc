package reputationworker

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/events"
	accountv1 "github.com/bonafide-trust/bonafide/pkg/gen/account/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func (w *worker) announce(tenant string, disabled bool, at time.Time) {
	subject := events.TenantEnabled
	if disabled {
		subject = events.TenantDisabled
	}
	w.Publish(subject, &accountv1.TenantEvent{At: timestamppb.New(at), TenantId: tenant, Sequence: at.UnixMicro(), Disabled: disabled})
}

func TestBlocksOfADisabledTenantDoNotCount(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	owned, lent, aggregator := w.register("OWNED"), w.register("LENT"), uuid.NewString()
	lent.Delegates = []*senderv1.Delegate{{TenantId: aggregator}}
	w.change(lent, events.SenderDelegateGranted, "ACTIVE")
	blockBoth := func() {
		w.report(1, events.MessageBlocked, owned)
		w.signal(events.MessageBlocked, `"senderId": "LENT", "tenantId": %q`, aggregator)
	}
	scores := func() []int {
		w.settle()
		return []int{w.score(owned), w.score(lent)}
	}
	blockBoth()

	w.Clock.Advance(time.Minute)
	disabled := w.Clock.Now()
	blockBoth()
	w.announce(owned.GetTenantId(), true, disabled)
	w.announce(aggregator, true, disabled)
	assert.Equal(t, []int{49, 49}, scores(), "a block that outran the event is taken back")
	blockBoth()
	w.report(1, events.ComplaintReceived, owned)
	w.report(1, events.MessageBlocked, lent)
	assert.Equal(t, []int{44, 48}, scores(), "a complaint counts, and so does a block of another tenant's message")

	enabled := w.Clock.Now().Add(time.Minute)
	w.Clock.Advance(10 * time.Minute)
	blockBoth()
	w.announce(owned.GetTenantId(), false, enabled)
	w.announce(aggregator, false, enabled)
	w.settle()
	w.Clock.Advance(time.Second)
	blockBoth()
	assert.Equal(t, []int{44, 48}, scores(), "Verify blocks until it hears that a tenant is enabled")

	w.Clock.Advance(time.Minute)
	blockBoth()
	assert.Equal(t, []int{43, 47}, scores())
	w.recompute()
	assert.Equal(t, []int{43, 47}, scores())
}

func TestASuspensionWaitsForEarlierTenantEvents(t *testing.T) {
	t.Parallel()
	w := start(t, atNoon(t))
	s := w.register("ACME")
	release := w.holdUp(events.TenantStream.Name, tenantEvents)
	w.announce(s.GetTenantId(), true, w.Clock.Now())
	flood(t, w.JetStream(), events.MessageBlocked, 30, func(int) []byte { return signalJSON(w.Clock.Now(), `"senderId": "ACME"`) })
	w.awaitScore(s, 20)
	release()
	assert.Equal(t, 50, w.score(s))
	assert.False(t, w.toldToSuspend(s))
}
