package web

import "github.com/bonafide-trust/bonafide/services/console/internal/platform"

func showChecks(v *visit) error {
	checks, err := filtered[platform.Check](v, "/kyc/admin/checks/pending", v.query("tenant_id"))
	if err != nil {
		return err
	}
	return render(v, "checks", "Pending eIDV checks", checks)
}
