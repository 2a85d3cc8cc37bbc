package web

import (
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/auth"
)

func accountPage() page {
	return page{path: "/console/account", rule: auth.Anyone, show: showAccount, actions: map[string]action{
		"choose": func(v *visit) (outcome, error) { return v.choose(v.session) },
	}}
}

func showAccount(v *visit) error {
	content := struct {
		Choices   []choice
		HasTenant bool
		EndsAt    time.Time
	}{HasTenant: v.me.TenantID != uuid.Nil, EndsAt: v.session.ExpiresAt}
	if len(v.session.Accounts) > 1 {
		content.Choices = choicesOf(v.session, true)
	}
	return render(v, "account", "Your account", content)
}
