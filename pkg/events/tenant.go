package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects of accountv1.TenantEvent.
const (
	TenantAll = "account.tenant.*.v1"

	TenantDisabled = "account.tenant.disabled.v1"
	TenantEnabled  = "account.tenant.enabled.v1"
)

// TenantStream keeps tenants' events for 13 months.
var TenantStream = bus.Stream{Name: "TENANT_EVENTS", Subjects: []string{TenantAll}, MaxAge: 397 * day}
