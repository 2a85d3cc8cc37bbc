package eidvorchestrator_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

const day = 24 * time.Hour

func TestATenantHearsOfExpiry(t *testing.T) {
	t.Parallel()
	w := start(t)
	flagged := func() check { return w.verify(submission(w.newParty("NZ"), "Eighty")) }
	kept, renewed, ended := flagged(), flagged(), flagged()
	failed := w.verify(submission(w.newParty("NZ"), "Spoof"))

	type notice struct {
		TenantID, PartyID, CheckID, PartyStatus string
		ExpiresAt                               time.Time
		Expired                                 bool
	}
	noticesAt := func(moment time.Time, party string) (notices []notice) {
		w.Clock.Advance(moment.Sub(w.Clock.Now()))
		w.RunChore(eidv.Name, "announce expiries")
		for _, payload := range w.published("identity.verification.expiry.v1", party) {
			var n notice
			require.NoError(t, json.Unmarshal([]byte(payload), &n))
			notices = append(notices, n)
		}
		return notices
	}
	listed := func(client *testenv.Client, query string) (ids []string) {
		for _, item := range testenv.Decode[rest.Page[check]](client.Get("/kyc/checks/expiring" + query).Expect(http.StatusOK)).Items {
			ids = append(ids, item.ID)
		}
		return ids
	}

	assert.Empty(t, listed(w.tenant, ""))
	assert.Equal(t, []string{kept.ID, renewed.ID, ended.ID}, listed(w.tenant, "?within_days=365"))
	assert.Empty(t, listed(w.Client(w.address, testenv.Tenant()), "?within_days=365&tenant_id="+w.caller.TenantID.String()))
	w.end(ended.PartyID)

	expiry := kept.ExpiresAt
	warning := notice{w.caller.TenantID.String(), kept.PartyID, kept.ID, "verified", expiry, false}
	assert.Empty(t, noticesAt(expiry.Add(-30*day-time.Second), ""))
	assert.Equal(t, []notice{warning}, noticesAt(expiry.Add(-30*day), kept.PartyID))
	renewal := w.verify(submission(renewed.PartyID, "Ngata"))
	assert.Equal(t, []notice{warning}, noticesAt(expiry.Add(-time.Second), kept.PartyID))
	assert.Equal(t, []string{kept.ID}, listed(w.tenant, ""))
	assert.False(t, w.party(kept.PartyID).Expired)

	expired := warning
	expired.Expired = true
	assert.Equal(t, []notice{warning, expired}, noticesAt(expiry, kept.PartyID))
	after := w.party(kept.PartyID)
	assert.True(t, after.Expired)
	assert.Equal(t, "VERIFIED", after.Status)

	muchLater := expiry.AddDate(5, 0, 0)
	assert.Len(t, noticesAt(muchLater, kept.PartyID), 2)
	assert.Empty(t, noticesAt(muchLater, ended.PartyID))
	assert.Empty(t, noticesAt(muchLater, failed.PartyID))
	missedWarning := noticesAt(muchLater, renewal.ID)
	require.Len(t, missedWarning, 1)
	assert.True(t, missedWarning[0].Expired)
}
