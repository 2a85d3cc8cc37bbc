package identityresolver_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/config"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
)

func TestBadSettingsAreRefusedByName(t *testing.T) {
	const nimc = "PROVIDERS_NIMC_URL=http://127.0.0.1 PROVIDERS_NIMC_KEY=k "
	for variables, want := range map[string]string{
		"PROVIDERS_SMILE_ID_URL=http://127.0.0.1":                          "identity.providers.smile-id.key (BONAFIDE_IDENTITY_PROVIDERS_SMILE_ID_KEY) is required",
		"PROVIDERS_SMILE_ID_URL=http://127.0.0.1 PROVIDERS_SMILE_ID_KEY=k": "identity.providers.smile-id.account",
		"PROVIDERS_DOJAH_KEY=k":                                            "identity.providers.dojah.url",
		"PROVIDERS_DOJA_KEY=k":                                             "is in no country's chain",
		nimc + "PROVIDERS_NIMC_ADAPTER=soap":                               "must be smile-id, dojah or bridge",
		nimc + "PROVIDERS_NIMC_COVERS=KE/BVN":                              "identity.providers.nimc.covers",
		nimc + "PROVIDERS_NIMC_ROUTES=NG/BVN":                              "identity.providers.nimc.routes",
		nimc + "TIMEOUT=2m":                                                "add up to 2m0s in NG",
		nimc + "CHAINS_NG=nimc,nimc":                                       "names nimc twice",
		"KEEP_VERIFICATIONS_FOR=6m":                                        "identity.keep_verifications_for",
		"KEEP_LOOKUPS_FOR=-24h":                                            "identity.keep_lookups_for",
		"CHAINS_FR=nimc":                                                   "identity.chains.fr",
		"HEDGE_COUNTRIES=FR":                                               "identity.hedge.countries",
		"HEDGE_MIN_DELAY=0s":                                               "identity.hedge.min_delay",
		"BREAKER_OPEN_FOR=0s":                                              "open_for must be positive",
		"IMAGE_ORIGINS=uploads.example.com/photos":                         "identity.image_origins",
	} {
		cfg := identityresolver.DefaultConfig()
		var environ []string
		for variable := range strings.FieldsSeq(variables) {
			environ = append(environ, "BONAFIDE_"+variable)
		}
		unknown, err := config.Load(&cfg, "", environ)
		require.NoError(t, err)
		require.Empty(t, unknown)
		assert.ErrorContains(t, identityresolver.Run(t.Context(), cfg), want)
	}
}
