package web

import (
	"strings"

	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

func showLookup(v *visit) error {
	content := struct {
		Query string
		listing[platform.PublicEntry]
	}{Query: strings.TrimSpace(v.r.URL.Query().Get("q"))}
	if content.Query != "" {
		var err error
		// Whatever goes wrong, the search box stays, with what was typed.
		if content.listing, err = list[platform.PublicEntry](v, "/v1/sender-ids/public/search", v.query("q")); err != nil {
			v.refusal = platform.Failure(err)
			v.logIfOurs(v.refusal)
		}
	}
	return render(v, "lookup", "Look up a sender ID", content)
}
