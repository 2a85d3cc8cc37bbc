package identityresolver_test

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
)

func (w *world) enrolThandi(code, kind, value, standing string) {
	w.sandbox.Control.Send(http.MethodPut, "/control/people", `{"country": "`+code+`", "type": "`+kind+`", "value": "`+value+`",
		"firstName": "Thandeka", "lastName": "Mokoena", "dateOfBirth": "1980-01-01", `+standing+`}`).Expect(http.StatusOK)
}

// cacheAsReleased writes Thandeka's record as the first release does, which reads no life status.
func (w *world) cacheAsReleased(route, value string) (place string) {
	key := w.tenantKey()
	digest, err := key.Digest("cached record", []byte(route+"  "+value))
	require.NoError(w.t, err)
	place = "identity:record:" + w.caller.TenantID.String() + ":" + hex.EncodeToString(digest)
	now := w.Clock.Now().Format(time.RFC3339)
	sealed, err := envelope.SealJSON(key, place, json.RawMessage(`{"Provider": "smile-id", "FetchedAt": "`+now+`",
		"Profile": {"firstName": "Thandeka", "lastName": "Mokoena", "fullName": "Thandeka Mokoena", "dateOfBirth": "1980-01-01"}}`))
	require.NoError(w.t, err)
	require.NoError(w.t, w.redis().Set(w.t.Context(), place, sealed, time.Hour).Err())
	return place
}

func TestARecordThatTheFirstReleaseCachedIsNotBelieved(t *testing.T) {
	w := newWorld(t)
	w.cacheAsReleased("ZA/NIN", southAfricanID)
	w.setModes("down", "smile-id", "dojah")
	assert.Equal(t, "provider_down//unavailable", w.claim("ZA", "NIN", southAfricanID, thandi))
}

func TestTheSandboxsDeadAndWatchListedNeverVerify(t *testing.T) {
	w := newWorld(t, uncached, func(cfg *identityresolver.Config) { cfg.Chains = map[string][]string{"za": nigerianChain} })
	modes := map[string][]string{"smile-id": {"ok", "older"}, "nimc": {"ok"}, "dojah": {"ok", "older"}}
	for _, slot := range nigerianChain {
		for _, mode := range modes[slot] {
			w.setModes(mode, slot)
			want := "failed/" + slot + "/identifier_blocked"
			for _, status := range []string{"deceased", "unknown"} {
				w.enrolThandi("ZA", "NIN", southAfricanID, `"lifeStatus": "`+status+`"`)
				assert.Equal(t, want, w.claim("ZA", "NIN", southAfricanID, thandi), "%s %s", mode, status)
			}
			w.enrolThandi("NG", "BVN", "22544332211", `"blocked": true`)
			assert.Equal(t, want, w.claim("NG", "BVN", "22544332211", thandi), mode)
		}
		w.setModes("ignorant", slot)
	}
}

func TestTheCacheAndResolveKeepTheLifeStatus(t *testing.T) {
	w := newWorld(t)
	w.enrolThandi("ZA", "NIN", southAfricanID, `"lifeStatus": "unknown"`)
	resolve := func() string {
		given := app.Identifier{Country: "ZA", Type: "NIN", Value: southAfricanID}
		return string(w.tenant.Post(base+"/resolve", given).Expect(http.StatusOK).Body)
	}
	assert.Contains(t, resolve(), `"blocked":true,"lifeStatus":"unknown"`)
	w.enrolThandi("ZA", "NIN", southAfricanID, `"lifeStatus": "deceased"`)
	assert.Contains(t, resolve(), `"blocked":true,"lifeStatus":"deceased"`, "an unknown status is asked about again")
	require.Zero(t, w.callsDuring(func() {
		assert.Equal(t, "failed/smile-id/identifier_blocked", w.claim("ZA", "NIN", southAfricanID, thandi))
	}))
}
