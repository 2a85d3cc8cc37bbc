package web

import (
	"net/http"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const notariesAPI = "/v1/admin/notaries"

func notariesPage() page {
	return page{path: "/console/notaries", rule: forReviewers, show: showNotaries, actions: map[string]action{
		"add": addNotary,
		"retire": asking(question{
			"Retire %s?", "Their seal will no longer be accepted, also on a proof that waits for its second approval.", "Retire the notary",
		}, func(v *visit) (outcome, error) {
			return done("The notary is retired."), send(v, http.MethodDelete, notariesAPI+"/"+v.item(), apiclient.None{})
		}),
	}}
}

func showNotaries(v *visit) error {
	notaries, err := list[platform.Notary](v, notariesAPI, nil)
	if err != nil {
		return err
	}
	return render(v, "notaries", "Notaries", notaries)
}

func addNotary(v *visit) (outcome, error) {
	return done("The notary is listed."), send(v, http.MethodPost, notariesAPI, struct {
		Name         string `json:"name"`
		Licence      string `json:"licence"`
		Jurisdiction string `json:"jurisdiction"`
	}{v.posted.Get("name"), v.posted.Get("licence"), v.posted.Get("jurisdiction")})
}
