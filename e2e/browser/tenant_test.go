package browser

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func tenantRegistersAndProves(w world) {
	const number = "+447700900456"
	b := w.signedIn("Tenant", desktop)
	b.press("Register a sender ID")
	b.fill("Sender ID", "Maplewood")
	b.choose("Category", "Commerce")
	b.fill("Organisation", hostile)
	b.fill("Contact email", "compliance@example.com")
	b.fill("Contact number", "12")
	b.fill("Domain", "maplewood.example")
	b.attach("Commercial licence", w.file("licence.png", scan(w.t)))
	b.attach("National ID", w.file("notes.pdf", []byte("not a document")))
	b.press("Submit for review")
	b.see("A document must be a PDF, JPEG, PNG, WebP or TIFF file; this is text", "licence.png is uploaded")
	assert.Equal(w.t, "National ID", b.focused())

	b.press("Submit for review")
	b.see("The contact number must be an international number", "licence.png is uploaded")
	assert.Equal(w.t, "Contact number", b.focused())
	assert.Equal(w.t, []string{hostile, "COMMERCE"}, []string{b.value("Organisation"), b.value("Category")})
	b.fill("Contact number", number)
	b.press("Submit for review")
	b.see("MAPLEWOOD is submitted for review.", hostile, "waiting for a reviewer", "Commercial licence PNG")

	s := w.record("MAPLEWOOD")
	w.decide(s, `{"action": "REQUEST_INFO", "reason": "Send the director's ID.", "missingDocTypes": ["NATIONAL_ID"]}`)
	b.press("Sender IDs")
	b.see("MAPLEWOOD " + hostile + " Information needed")
	b.press("MAPLEWOOD")
	b.see("The reviewer needs more from you", "Send the director's ID.")
	b.attach("National ID", w.file("id.png", scan(w.t)))
	b.press("Send the answer")
	b.see("The documents were added.", "waiting for a reviewer")

	w.decide(s, `{"action": "APPROVE"}`)
	b.open("/console/senders/" + s.ID)
	b.press("Send a code")
	texts := testenv.Decode[struct{ Items []struct{ Text string } }](w.Sandbox().Get("/control/sms?to=" + url.QueryEscape(number))).Items
	require.Len(w.t, texts, 1)
	code, _, _ := strings.Cut(texts[0].Text, " ")
	b.fill("Six-digit code", map[bool]string{false: "000000", true: "111111"}[code == "000000"])
	b.press("Confirm the code")
	b.see("That is not the code that was sent. You have 2 attempts left.")
	b.fill("Six-digit code", code)
	b.press("Confirm the code")
	b.see("The contact number is proved.", "Proof held Phone")

	b.press("Get a record")
	b.press("Check the record")
	b.see("The record was not found.")
	w.Sandbox().Send(http.MethodPut, "/control/dns", map[string]any{"name": b.textOf("#record-name"), "txt": []string{b.textOf("#record-value")}}).Expect(http.StatusOK)
	b.press("Check the record")
	b.see("maplewood.example is proved.", "Proved by DNS")
	b.press("Ask for a document check")
	b.see("With a reviewer")

	lastDay := time.Now().UTC().AddDate(0, 1, 0)
	b.toggle("Add a delegate")
	b.fill("Their tenant ID", w.OtherTenantID)
	b.choose("Last day", lastDay.Format(time.DateOnly))
	b.press("Add the delegate")
	b.see(w.OtherTenantID + " Until " + lastDay.AddDate(0, 0, 1).Format("2 Jan 2006") + ", 00:00 UTC")
	b.press("Withdraw")
	b.press("Withdraw the delegation")
	b.see("Only you can send under this name.")

	b.open("/console/account")
	b.press("Other tenant")
	b.open("/console/senders/" + s.ID)
	assert.Equal(w.t, http.StatusNotFound, b.status)
}

func tenantCorrectsAndWithdraws(w world) {
	s := w.apply(w.Keys.Tenant, "BRAMBLE", "Bramble Jams Ltd")
	w.decide(s, `{"action": "REQUEST_INFO", "reason": "Whose ID is this?"}`)
	b := w.signedIn("Tenant", desktop)
	b.fill("Part of a name", "jams")
	b.press("Filter")
	b.press("BRAMBLE")
	b.fill("Message to the reviewer", hostile)
	b.press("Send the answer")
	b.see("Your answer was sent.", "In answer to Whose ID is this?", hostile)
	b.toggle("Change the contact details")
	b.fill("Contact email", "legal@example.com")
	b.press("Save the contact details")
	b.see("The contact details were saved.", "Contact legal@example.com")
	b.toggle("Give up this application")
	b.press("Withdraw the application…")
	b.press("Withdraw the application")
	b.see("BRAMBLE Withdrawn")

	again := w.apply(w.Keys.OtherTenant, "BRAMBLE", "Bramble Two Ltd")
	w.As(w.Keys.OtherTenant).Send(http.MethodPut, again.path()+"/delegates/"+w.TenantID, "{}").Expect(http.StatusOK)
	b.press("Delegations")
	b.see("BRAMBLE Bramble Two Ltd Submitted Not allowed No end date")

	w.report("compliance.message.blocked.v1", map[string]any{"senderId": again.Value})
	w.Await("the block to be known", func() bool {
		return strings.Contains(string(w.As(w.Keys.Admin).Get(again.adminPath()).Body), "blockedCount")
	})
	b = w.signedIn("Admin", desktop)
	b.open("/console/registry/" + again.ID)
	b.see("Earlier registrations", "Bramble Jams Ltd", "Withdrawn by the tenant.", "Before activation", "Blocked 1 message")
	b.toggle("Give it to a reviewer")
	b.fill("Their user ID", "second-reviewer")
	b.press("Assign the review")
	b.see("second-reviewer holds it")
	b.press("Put it back in the queue")
	b.see("The review is back in the queue.", "Claim released by admin")
}

func tenantReadsItsReputationOnAPhone(w world) {
	s := w.active("LANTERN", "Lantern Books Ltd")
	w.report("sms.delivery.aggregated.v1", map[string]any{"senderId": s.Value, "submitted": 9000, "delivered": 8000})
	w.report("fraud.detected.ait.v1", map[string]any{"subjectScope": "SENDER_ID", "subjectId": s.Value, "score": 0.6})
	w.awaitScore(s, 78)

	b := w.stranger(phone)
	b.open("/console/senders/" + s.ID)
	b.fill("API key", w.Keys.Tenant)
	b.press("Sign in with the key")
	b.see("78 of 100", "8,000 of 9,000 messages delivered +40.0", "weigh 0.6 in all -12.0")
	assert.Contains(w.t, evaluate[string](b, `document.querySelector(".chart svg").ariaLabel`), "today 78")
	assert.Empty(w.t, evaluate[string](b, "document.cookie"), "no script may read the session")

	b.toggle("Menu")
	b.press("Sign out")
	b.see("You have signed out.")
	b.open("/console/senders")
	b.see("API key")
}

func tenantAddsAWebhook(w world) {
	b := w.signedIn("Tenant", desktop)
	b.press("Webhooks")
	b.see("No webhooks yet")
	b.fill("Endpoint address", w.SandboxURL+"/webhooks/console")
	b.press("Add the webhook")
	b.see("The events ")
	b.toggle("sender.suspended")
	b.press("Add the webhook")
	secret := b.textOf("#secret")
	assert.True(w.t, strings.HasPrefix(secret, "whsec_"), secret)

	b.press("I have saved it")
	assert.NotContains(w.t, b.text(), secret)
	b.press("Send a test event")
	b.await("Delivered HTTP 2")
	b.press("Pause sending")
	b.press("Pause sending")
	b.press("Resume")
	b.press("Replace the secret")
	b.press("Replace the secret")
	assert.NotEqual(w.t, secret, b.textOf("#secret"))
	b.press("I have saved it")
	b.press("Delete")
	b.press("Delete the webhook")
	b.see("The webhook is deleted.", "No webhooks yet")
}
