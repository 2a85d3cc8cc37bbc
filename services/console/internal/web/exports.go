package web

import (
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const (
	exportsPath = "/console/exports"
	exportsAPI  = "/v1/admin/exports"
)

func exportsPage() page {
	return page{path: exportsPath, rule: forExporters, show: showExports, actions: map[string]action{
		"export": requestExport,
		"retry": func(v *visit) (outcome, error) {
			return done("Delivery will be tried again."), send(v, http.MethodPost, exportsAPI+"/"+v.item()+"/retry", apiclient.None{})
		},
	}}
}

func showExports(v *visit) error {
	exports, err := list[platform.Export](v, exportsAPI, nil)
	if err != nil {
		return err
	}
	return render(v, "exports", "Regulator exports", exports)
}

func requestExport(v *visit) (outcome, error) {
	until, err := v.dayAfter("to")
	if err != nil {
		return outcome{}, err
	}
	if from, err := v.dayAfter("from"); err == nil && !until.IsZero() && from.After(until) {
		return outcome{}, refuse("to", "the last day must not be before the first")
	}
	return done("The export is queued.").then(exportsPath), send(v, http.MethodPost, registryAPI+"/export", struct {
		From   string    `json:"from"`
		To     time.Time `json:"to,omitzero"`
		Format string    `json:"format"`
	}{v.posted.Get("from"), until, v.posted.Get("format")})
}

// exportDownload streams an export's file or signature, under the name that the regulator gets.
func exportDownload(part, suffix string) page {
	return page{path: exportsPath + "/{id}/" + part, rule: forExporters, limits: rest.Limits{Timeout: 31 * time.Minute}, show: func(v *visit) error {
		path := exportsAPI + "/" + v.id()
		export, err := get[platform.Export](v, path)
		if err != nil {
			return err
		}
		content, err := v.api.Open(v.ctx(), http.MethodGet, path+"/"+part, nil, nil)
		if err != nil {
			return err
		}
		defer content.Close()
		v.answered = true
		v.w.Header().Set("Content-Type", "application/octet-stream")
		v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": export.FileName + suffix}))
		v.w.WriteHeader(http.StatusOK)
		_, err = io.Copy(v.w, content)
		return err
	}}
}
