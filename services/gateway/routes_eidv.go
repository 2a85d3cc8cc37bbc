package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

func eidvRoutes() []api.Route {
	images := rest.Limits{BodyBytes: 64 << 20, Timeout: 2 * time.Minute}
	return []api.Route{
		{Pattern: "/kyc/eidv/verify", Limits: images},
		{Pattern: "/kyc/parties/"},
		{Pattern: "/kyc/checks/"},
		{Pattern: "/kyc/admin/"},
		{Pattern: "/bonafide.eidv.v1.EidvService/Verify", Limits: images},
		{Pattern: "/bonafide.eidv.v1.EidvService/"},
	}
}
