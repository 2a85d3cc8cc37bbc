package browser

import (
	"fmt"
	"net/http"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func onCallReplaysAnOutage(w world) {
	tenant := w.As(w.Keys.Tenant)
	setProviders := func(mode string) {
		for _, slot := range []string{"smile-id", "dojah", "dvs"} {
			w.Sandbox().Send(http.MethodPut, "/control/providers/"+slot, `{"mode": "`+mode+`"}`).Expect(http.StatusOK)
		}
	}
	setProviders("down")
	for i := range 3 {
		tenant.Post("/api/v1/identity/verify-bvn", fmt.Sprintf(
			`{"subjectId": "customer-%d", "bvn": "2234567890%d", "matchAgainst": {"firstName": "Test", "lastName": "Customer"}}`, i, i)).Expect(http.StatusOK)
	}
	party := uuid.NewString()
	tenant.Send(http.MethodPut, "/kyc/parties/"+party, `{"jurisdiction": "AU"}`).Expect(http.StatusOK)
	tenant.Post("/kyc/eidv/verify", map[string]any{
		"party_id": party, "idempotency_key": party, "first_name": "Test", "last_name": "Customer", "date_of_birth": "1990-04-23", "selfie_base64": scan(w.t),
		"address":  map[string]string{"line1": "1 Example Street", "city": "Melbourne", "state": "VIC", "postcode": "3000"},
		"document": map[string]any{"type": "PASSPORT", "number": "PA1234567", "expiry_date": "2099-01-01", "image_base64": scan(w.t)},
	}).Expect(http.StatusOK)
	w.Await("the dead letters", func() bool {
		return testenv.Decode[struct{ Unreplayed int }](w.As(w.Keys.OnCall).Get("/v1/admin/dlq/stats")).Unreplayed == 4
	})

	b := w.signedIn("On-call", desktop)
	b.see("Identity providers", "Nigeria", "Opened ", " ms")
	setProviders("ok")

	b.press("Dead letters")
	b.see("Pending 4", "BVN, NG")
	b.choose("Kind", "BVN")
	b.press("Filter")
	assert.Equal(w.t, 3, evaluate[int](b, `document.querySelectorAll("tbody tr").length`))
	b.press("…")
	assert.NotContains(w.t, b.text(), "2234567890")
	b.press("Show the payload")
	b.see("22345678902", "Viewed by on-call")
	b.toggle("Discard it")
	b.fill("Reason for discarding", "The customer has left.")
	b.press("Discard…")
	b.press("Discard the dead letter")
	b.see("The dead letter is discarded.", "The customer has left.")

	b.press("eIDV checks")
	b.see(party, "No provider answered", "dvs: no answer")
	b.press("Open its dead letter")
	b.press("Replay")
	b.see("Replayed, with the result: verified.")
	b.press("eIDV checks")
	b.see("No check is pending")
}
