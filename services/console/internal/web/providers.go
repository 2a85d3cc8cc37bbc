package web

import (
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

// showProviders is not a live page: the API allows a key 60 of these an hour.
func showProviders(v *visit) error {
	reply, err := get[rest.Success[platform.Health]](v, "/api/v1/identity/providers/health")
	if err != nil {
		return err
	}
	content := struct {
		platform.Health
		// Slowest is the scale of every latency bar.
		Slowest float64
	}{Health: reply.Data}
	for _, country := range content.Countries {
		for _, provider := range country.Providers {
			content.Slowest = max(content.Slowest, provider.Latency.P99)
		}
	}
	return render(v, "providers", "Identity providers", content)
}
