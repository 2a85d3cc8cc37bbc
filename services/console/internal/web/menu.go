package web

import (
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/auth"
)

var (
	forTenants    = auth.WithScope(auth.ScopeSenderRead)
	forApplicants = auth.WithScope(auth.ScopeSenderWrite)
	forWebhooks   = auth.WithScope(auth.ScopeWebhooksManage)
	forReviewers  = auth.WithRole(auth.RoleReviewer, auth.RoleAdmin)
	forAdmins     = auth.WithRole(auth.RoleAdmin)
	forExporters  = auth.WithRole(auth.RoleAdmin, auth.RoleCompliance, auth.RoleRegulator)
	forDeliverers = auth.WithRole(auth.RoleAdmin, auth.RoleCompliance)
	forOperators  = auth.WithRole(auth.RoleOperator, auth.RoleAdmin)
	forCompliance = auth.WithRole(auth.RoleCompliance)
	forProviders  = auth.WithRole(auth.RoleOperator).Or(auth.WithScope(auth.ScopeIdentityRead).WithAddon(auth.AddonDetectionPack))
)

type menuItem struct {
	Group, Label, Icon, Path string
	Current                  bool

	rule auth.Rule
}

// menu is in the order of preference for someone's first page.
var menu = []menuItem{
	{Group: "Tenant", Label: "Sender IDs", Icon: "tag", Path: "/console/senders", rule: forTenants},
	{Group: "Tenant", Label: "Delegations", Icon: "list", Path: "/console/delegations", rule: forTenants},
	{Group: "Tenant", Label: "Webhooks", Icon: "send", Path: "/console/webhooks", rule: forWebhooks},
	{Group: "Review", Label: "Queue", Icon: "inbox", Path: "/console/queue", rule: forReviewers},
	{Group: "Review", Label: "Registry", Icon: "list", Path: "/console/registry", rule: forReviewers},
	{Group: "Review", Label: "Notaries", Icon: "seal", Path: "/console/notaries", rule: forReviewers},
	{Group: "Operations", Label: "Providers", Icon: "pulse", Path: "/console/providers", rule: forProviders},
	{Group: "Operations", Label: "Dead letters", Icon: "mail", Path: "/console/dead-letters", rule: forOperators},
	{Group: "Compliance", Label: "eIDV checks", Icon: "person", Path: "/console/checks", rule: forCompliance},
	{Group: "Compliance", Label: "Exports", Icon: "download", Path: "/console/exports", rule: forExporters},
	{Group: "Public", Label: "Look up", Icon: "search", Path: "/", rule: auth.Anyone},
}

// menuFor returns the items that someone can use. Only the first of a group names it.
func menuFor(me *auth.Principal, path string) (items []menuItem) {
	var group string
	for _, item := range menu {
		if item.rule(me) != nil {
			continue
		}
		item.Current = path == item.Path || strings.HasPrefix(path, item.Path+"/")
		if item.Group == group {
			item.Group = ""
		} else {
			group = item.Group
		}
		items = append(items, item)
	}
	return items
}

func goHome(v *visit) error { return v.redirect(menuFor(v.me, "")[0].Path) }
