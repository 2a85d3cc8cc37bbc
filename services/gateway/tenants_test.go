package gateway_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/gateway"
)

type tenantEvent struct {
	Subject, TenantID string
	Sequence          int64 `json:",string"`
	Disabled          bool
}

func (d *door) awaitTenantEvents(n int) (heard []tenantEvent) {
	for _, message := range d.AwaitMessages("account.tenant.*.v1", n) {
		event := tenantEvent{Subject: message.Subject}
		require.NoError(d.t, json.Unmarshal(message.Data, &event))
		heard = append(heard, event)
	}
	require.Len(d.t, heard, n)
	return heard
}

func TestDisablingATenantIsAnnounced(t *testing.T) {
	d := newDoor(t)
	id := d.tenant("").ID.String()
	const disable, enable = `{"disabled": true}`, `{"disabled": false}`
	for _, change := range []string{enable, disable, disable, `{"name": "X"}`, enable} {
		d.admin.Send(http.MethodPatch, "/v1/admin/tenants/"+id, change).Expect(200)
	}
	require.Equal(t, 2, d.Count(`SELECT count(*) FROM gateway.outbox`), "each event is written with its change")

	now := d.Clock.Now().UnixMicro()
	assert.Equal(t, []tenantEvent{{"account.tenant.disabled.v1", id, now, true}, {"account.tenant.enabled.v1", id, now + 1, false}},
		d.awaitTenantEvents(2))
}

func TestATenantThatWasDisabledWithoutAnEventIsAnnounced(t *testing.T) {
	d := newDoor(t)
	before, during, withoutNATS := d.tenant("").ID, d.tenant("").ID, d.tenant("").ID
	// This is all that an earlier release does.
	const disable = `UPDATE gateway.tenants SET disabled = true WHERE id = $1`

	d.restart(func(cfg *gateway.Config) { cfg.Shared.NATS.URL = "" })
	_, err := d.Superuser().Exec(t.Context(), disable, before)
	require.NoError(t, err)
	d.admin.Send(http.MethodPatch, "/v1/admin/tenants/"+withoutNATS.String(), `{"disabled": true}`).Expect(200)
	d.restart(func(*gateway.Config) {})
	d.awaitTenantEvents(2)
	_, err = d.Superuser().Exec(t.Context(), disable, during)
	require.NoError(t, err)

	var disabled []string
	for _, event := range d.awaitTenantEvents(3) {
		assert.True(t, event.Disabled)
		disabled = append(disabled, event.TenantID)
	}
	assert.ElementsMatch(t, []string{before.String(), during.String(), withoutNATS.String()}, disabled)
}
