package senderindex

import (
	"slices"

	"github.com/google/uuid"
)

// Access says whether a tenant may send at all.
type Access struct {
	Tenant   uuid.UUID
	Disabled bool
	// Sequence orders the updates of one tenant.
	Sequence int64
}

// SetAccess disables and enables tenants, except where the index already has something
// newer. While a tenant is disabled, its active entries read as suspended and it is in no
// list of delegates. So a copy that is kept from ChangedSince needs to know of tenants
// only to refuse them relabelling.
func (x *Index) SetAccess(updates ...Access) {
	changed := x.noteAccess(updates)
	if len(changed) == 0 {
		return
	}
	// The lock is let go between shards, or Verify would wait for the whole scan.
	for n := range len(x.byValue.shards) {
		x.storeAgain(&x.byValue.shards[n], changed)
	}
}

// DisabledTenants returns them in no order.
func (x *Index) DisabledTenants() (tenants []uuid.UUID) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	for tenant, access := range x.access {
		if access.Disabled {
			tenants = append(tenants, tenant)
		}
	}
	return tenants
}

// noteAccess returns the tenants whose entries must be stored again.
func (x *Index) noteAccess(updates []Access) map[uuid.UUID]bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	changed := map[uuid.UUID]bool{}
	for _, update := range updates {
		held := x.access[update.Tenant]
		if update.Sequence <= held.Sequence {
			continue
		}
		x.access[update.Tenant] = update
		if update.Disabled != held.Disabled {
			changed[update.Tenant] = true
		}
	}
	return changed
}

func (x *Index) storeAgain(shard *summaryShard, tenants map[uuid.UUID]bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	isChanged := func(delegate Delegate) bool { return tenants[delegate.Tenant] }
	for i, tag := range shard.tags {
		if s := &shard.slots[i]; tag != 0 && (tenants[s.tenant] || slices.ContainsFunc(x.grantedDelegatesOf(s), isChanged)) {
			x.store(s, x.loadAsPut(s))
		}
	}
}

// withAccess returns an entry without what its disabled tenants may not do.
func (x *Index) withAccess(e Entry) Entry {
	if e.Standing == Active && x.access[e.Tenant].Disabled {
		e.Standing = Suspended
	}
	isDisabled := func(delegate Delegate) bool { return x.access[delegate.Tenant].Disabled }
	if slices.ContainsFunc(e.Delegates, isDisabled) {
		e.Delegates = slices.DeleteFunc(slices.Clone(e.Delegates), isDisabled)
	}
	return e
}
