package gateway_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func TestAFailoverCannotEnableATenant(t *testing.T) {
	t.Parallel()
	env, pair := testenv.NewWithStandby(t)
	d := doorIn(t, env)
	stopped, forgiven := d.tenant("").ID.String(), d.tenant("").ID.String()
	change := func(id, body string) {
		d.admin.Send(http.MethodPatch, "/v1/admin/tenants/"+id, body).Expect(http.StatusOK)
	}
	change(forgiven, `{"disabled": true}`)
	d.awaitTenantEvents(1)
	pair.StopReplicating()
	change(stopped, `{"disabled": true}`)
	change(forgiven, `{"disabled": false}`)
	d.awaitTenantEvents(3)
	d.Clock.Advance(time.Second)
	pair.FailOver()

	announced := d.awaitTenantEvents(5)
	for _, event := range announced[3:] {
		assert.True(t, event.Disabled)
		assert.Greater(t, event.Sequence, announced[2].Sequence)
	}
	d.Reconnect()
	assert.Equal(t, 2, d.Count(`SELECT count(*) FROM gateway.tenants WHERE disabled`))
}
