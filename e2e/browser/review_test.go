package browser

import (
	"net/http"
	"strings"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func reviewerWorksTheQueueByKeyboard(w world) {
	w.active("ORCHARD", "Orchard Grocers Ltd")
	imitation := w.apply(w.Keys.OtherTenant, "0RCHARD", hostile)
	b := w.signedIn("Reviewer", desktop)
	b.see("0RCHARD " + hostile + " Commerce Submitted Unclaimed Due in")
	b.tabTo("Skip to the content")
	ask(b, chromedp.KeyEvent(kb.Enter))
	b.tabTo("0RCHARD")

	late := w.apply(w.Keys.Tenant, "THISTLE", "Thistle Teas Ltd")
	b.await("THISTLE")
	require.Equal(w.t, "0RCHARD", b.focused(), "a live change must leave the focus alone")
	b.enter()
	b.see("Look-alikes", "ORCHARD Orchard Grocers Ltd", hostile)
	document := b.fetch("View Commercial licence")
	assert.Equal(w.t, "application/pdf", document.Type)
	assert.True(w.t, strings.HasPrefix(document.Content, "%PDF"))

	b.tabTo("Claim the review")
	b.enter()
	b.see("The review is yours.", "Viewed by reviewer", "Claimed by reviewer")
	b.tabTo("Reject")
	ask(b, chromedp.KeyEvent(kb.Enter))
	b.tabTo("Reason for rejecting")
	b.write("It imitates ORCHARD.")
	b.tabTo("Reject…")
	b.enter()
	b.see("Reject the application for 0RCHARD?", "It imitates ORCHARD.")
	assert.Equal(w.t, "KYC_REVIEW", w.record(imitation.Value).State, "nothing happens before the answer")
	b.tabTo("Reject the application")
	b.enter()
	b.see("The application is rejected.", "Rejected by reviewer")

	// The record changes under an open page, as the tenant delegates it.
	b.open("/console/registry/" + late.ID)
	b.press("Claim the review")
	w.As(w.Keys.Tenant).Send(http.MethodPut, late.path()+"/delegates/"+w.OtherTenantID, "{}").Expect(http.StatusOK)
	b.fill("Note", "The licence is in order.")
	b.press("Approve the application")
	b.see("Someone changed this record while you had it open", "Delegate granted")
	assert.Equal(w.t, "The licence is in order.", b.value("Note"))
	b.press("Approve the application")
	b.see("The application is approved.")

	w.startProof(late, "DOCUMENT")
	b.open("/console/queue?tray=proofs")
	b.press("THISTLE")
	b.press("Accept the documents")
	b.see("The documents are accepted.", "Proof held Documents")
	b.open("/console/queue?tray=proofs")
	assert.NotContains(w.t, b.text(), "THISTLE")
}

func twoReviewersApproveARestrictedName(w world) {
	s := w.apply(w.Keys.Tenant, "DUNE BANK", "Dune Savings Bank", "REGULATOR_LETTER", "NOTARISED_AUTHORITY")
	w.decide(s, `{"action": "APPROVE"}`)
	w.startProof(s, "NOTARISED")

	b := w.signedIn("Admin", desktop)
	b.press("Notaries")
	b.fill("Name", "Harbour Notarial Office")
	b.fill("Licence number", "N-1042")
	b.fill("Jurisdiction", "KE")
	b.press("List the notary")
	b.open("/console/registry/" + s.ID)
	b.choose("Notary", "Harbour Notarial Office")
	b.fill("Notary's reference", "2026/77")
	b.press("Give the first approval")
	b.see("the second must be another reviewer's")

	b.press("Sign out")
	b.open("/console/registry/" + s.ID)
	b.press("Continue with single sign-on")
	b.load(chromedp.Click(chromedp.CSS(`button[value="second-reviewer"]`)))
	b.see("admin approved the seal of Harbour Notarial Office")
	b.press("Co-approve")
	b.see("The notarised authority is accepted.", "Proof held Notarised", "by admin and ")
}

func adminEnforcesAndExports(w world) {
	s := w.verified("JUNIPER", "Juniper Pharmacy Ltd")
	b := w.signedIn("Admin", desktop)
	b.press("Activation")
	b.press("JUNIPER")
	b.press("Activate")
	b.see("The sender ID is active.", "50 of 100")

	b.toggle("Suspend")
	b.fill("Reason for suspending", "Phishing was reported.")
	b.press("Suspend…")
	b.press("Cancel")
	require.Equal(w.t, "ACTIVE", w.record(s.Value).State)
	b.toggle("Suspend")
	b.fill("Reason for suspending", "Phishing was reported.")
	b.press("Suspend…")
	b.press("Suspend the sender ID")
	require.Equal(w.t, "SUSPENDED", w.record(s.Value).State)

	b.toggle("Reactivate")
	b.fill("Reason for reactivating", "The stolen key was replaced.")
	b.attach("Evidence", w.file("incident.txt", []byte("The key was replaced.")))
	b.press("Reactivate the sender ID")
	b.see("JUNIPER Active On probation")

	b.toggle("Revoke")
	b.fill("Reason for revoking", "The company has closed.")
	b.press("Revoke…")
	b.press("Revoke the sender ID")
	b.see("JUNIPER Revoked", "Suspended by admin", "Reactivated by admin", "The company has closed.")

	b.press("Registry")
	b.fill("Tenant ID", "not an id")
	b.press("Filter")
	b.see("The tenant ID must be a UUID.")
	b.fill("Tenant ID", w.TenantID)
	b.choose("State", "Revoked")
	b.press("Filter")
	b.see("JUNIPER Juniper Pharmacy Ltd Revoked")

	b.press("Exports")
	b.press("Sign and deliver")
	b.await("Asked for by admin Delivered CSV")
	file := b.fetch("File")
	assert.Contains(w.t, file.Content, "JUNIPER,ALPHA")
	assert.Equal(w.t, file.Disposition+".sig", b.fetch("Signature").Disposition)
}
