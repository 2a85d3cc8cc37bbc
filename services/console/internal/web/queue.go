package web

import (
	"net/url"
	"slices"

	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const registryAPI = "/v1/admin/sender-ids"

// tray is one kind of work in the queue.
type tray struct {
	Name, Label, Empty    string
	Current, HasDeadlines bool

	filter url.Values
}

func trays() []tray {
	waiting := []string{platform.Submitted, platform.InReview}
	return []tray{
		{Name: "", Label: "Applications", Empty: "No application is waiting for a reviewer.", filter: url.Values{"state": waiting}, HasDeadlines: true},
		{Name: "overdue", Label: "Overdue", Empty: "No review is past its deadline.", filter: url.Values{"overdue": {"true"}}, HasDeadlines: true},
		{Name: "proofs", Label: "Proofs", Empty: "No documents are waiting to be checked.", filter: url.Values{"proofPending": {"true"}}},
		{Name: "activation", Label: "Activation", Empty: "Nothing is waiting to be activated.", filter: url.Values{"state": {platform.Verified}}},
	}
}

func showQueue(v *visit) error {
	all := trays()
	open := &all[max(0, slices.IndexFunc(all, func(t tray) bool { return t.Name == v.r.URL.Query().Get("tray") }))]
	open.Current = true
	senders, err := list[platform.Sender](v, registryAPI, open.filter)
	if err != nil {
		return err
	}
	return render(v, "queue", "Review queue", struct {
		listing[platform.Sender]
		Trays []tray
		Open  tray
	}{senders, all, *open})
}

func showRegistry(v *visit) error {
	filter := v.query("q", "value", "state", "tenantId")
	senders, err := filtered[platform.Sender](v, registryAPI, filter)
	if err != nil {
		return err
	}
	return render(v, "registry", "Registry", senderList{senders, len(filter) > 0})
}
