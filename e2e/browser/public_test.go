package browser

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/stretchr/testify/assert"
)

// hostile is an organisation's name, which must stay text on every page.
const hostile = `<script>window.injected=1</script>"><img src=x>`

func publicLooksUpASender(w world) {
	register := fmt.Sprintf("value,tenantId,registrantOrgName,state\nKITEAIR,%s,\"%s\",SUSPENDED\n", w.OtherTenantID, strings.ReplaceAll(hostile, `"`, `""`))
	for i := range 21 {
		register += fmt.Sprintf("KITE%c,%s,Kite Couriers Ltd,ACTIVE\n", 'B'+i, w.OtherTenantID)
	}
	w.As(w.Keys.Admin).Post("/v1/admin/sender-ids/import", []byte(register)).Expect(http.StatusOK)

	b := w.stranger(phone)
	b.open("/")
	b.tabTo("Sender ID")
	b.write("kite")
	b.enter()
	b.see("KITEAIR Suspended "+hostile, "Nobody may send under this name", "KITEB Active Kite Couriers Ltd Proved by company documents")
	assert.NotContains(w.t, b.text(), "KITEV")
	b.press("Next page")
	b.see("KITEV Active")
	assert.Equal(w.t, "kite", b.value("Sender ID"))

	b.fill("Sender ID", hostile)
	b.press("Look up")
	b.see("No registered sender ID contains “" + hostile + "”")

	b.open("/console/senders")
	b.see("Sign in")
	b.open("/console/nowhere")
	b.see("There is nothing here")
}
