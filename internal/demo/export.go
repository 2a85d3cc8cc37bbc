package demo

import (
	"bytes"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/detached"
)

type regulatorExport struct {
	ID           string `json:"exportId"`
	State        string `json:"state"`
	RowCount     int    `json:"rowCount"`
	KeyID        string `json:"keyId"`
	AckReference string `json:"ackReference"`
}

func (t *tour) deliverExport() {
	t.chapter("The regulator gets a signed export")
	export := post[regulatorExport](t, t.admin, "/v1/admin/sender-ids/export", fields{"from": time.Now().Add(-time.Hour).Format(time.RFC3339), "format": "jsonl"})
	t.step("admin", "asks for the last hour's changes: export %s", export.ID)
	path := "/v1/admin/exports/" + export.ID
	t.await("the export to be delivered", func() bool {
		export = get[regulatorExport](t, t.admin, path)
		return export.State == "DELIVERED"
	})
	t.step("exporter", "signs %d rows with key %s and sends them by SFTP: %s, receipt %s", export.RowCount, export.KeyID, export.State, export.AckReference)

	file, signature := t.exportBytes(t.admin, path+"/file"), t.exportBytes(t.admin, path+"/signature")
	t.expect("the number of lines", strconv.Itoa(bytes.Count(file, []byte("\n"))), strconv.Itoa(export.RowCount))
	t.expect("whether it lists "+t.shop.Value, strconv.FormatBool(bytes.Contains(file, []byte(strconv.Quote(t.shop.Value)))), "true")

	published := t.exportBytes(apiclient.Client{URL: t.stack.URL}, "/v1/exports/public-key?keyId="+export.KeyID)
	check := func(content []byte, want string) string {
		verdict := "refused"
		t.do(func() error {
			key, err := detached.ParsePublicKey(published)
			if err != nil {
				return err
			}
			valid, err := key.Verify(bytes.NewReader(content), signature)
			if valid {
				verdict = "verified"
			}
			return err
		})
		t.expect("the signature", verdict, want)
		return verdict
	}
	t.step("regulator", "checks the signature against the published key: %s", check(file, "verified"))
	t.step("regulator", "checks a copy with one byte changed: %s", check(bytes.Replace(file, []byte("{"), []byte("["), 1), "refused"))
}

func (t *tour) exportBytes(as apiclient.Client, path string) (content []byte) {
	t.do(func() error {
		body, err := as.Open(t.ctx, http.MethodGet, path, nil, nil)
		if err != nil {
			return err
		}
		defer body.Close()
		content, err = io.ReadAll(body)
		return err
	})
	return content
}
