package eidvorchestrator_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/config"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

func TestSettingsAreRefusedByName(t *testing.T) {
	t.Parallel()
	const url = "=http://127.0.0.1:1"
	onfido := []string{"BONAFIDE_ONFIDO_PRIMARY_URL" + url, "BONAFIDE_ONFIDO_PRIMARY_TOKEN=t"}
	with := func(more ...string) []string { return append(more, onfido...) }
	for want, environ := range map[string][]string{
		"eidv.onfido.primary.url":             nil,
		"eidv.onfido.primary.token":           onfido[:1],
		"eidv.onfido.fallback.url":            with("BONAFIDE_ONFIDO_FALLBACK_TOKEN=t"),
		"eidv.onfido.fallback_after":          with("BONAFIDE_BUDGET=2s"),
		"no issuer is bound":                  onfido,
		"eidv.sources.nimc":                   with("BONAFIDE_SOURCES_NIMC_BRIDGE_URL" + url),
		"eidv.sources.dia.bridge.url":         with("BONAFIDE_SOURCES_DIA_BRIDGE_URL=bridge.internal"),
		"eidv.sources.dvs.rapidid.token":      with("BONAFIDE_SOURCES_DVS_RAPIDID_URL" + url),
		"RapidID reaches only":                with("BONAFIDE_SOURCES_NZTA_RAPIDID_URL" + url),
		"eidv.sources.nzta.trulioo.token_url": with("BONAFIDE_SOURCES_NZTA_TRULIOO_URL" + url),
		"eidv.sources.equifax.bridge.url":     with("BONAFIDE_SOURCES_DVS_BRIDGE_URL"+url, "BONAFIDE_SOURCES_DVS_BRIDGE_TOKEN=t"),
	} {
		cfg := eidv.DefaultConfig()
		unknown, err := config.Load(&cfg, "", environ)
		require.NoError(t, err)
		assert.Empty(t, unknown)
		assert.ErrorContains(t, eidv.Run(t.Context(), cfg), want)
	}
}

func TestDefaultsLeaveRoomWithinEightSeconds(t *testing.T) {
	t.Parallel()
	cfg := eidv.DefaultConfig()
	assert.LessOrEqual(t, cfg.Budget, 6*time.Second)
	assert.Less(t, cfg.Onfido.FallbackAfter, cfg.Budget/2)
}

func TestAStandInNeverJoinsARealAccount(t *testing.T) {
	t.Parallel()
	cfg, account := eidv.DefaultConfig(), eidv.Endpoint{URL: "https://vendor.test", Token: "t"}
	cfg.Onfido.Primary, cfg.Sources = account, map[string]eidv.SourceConfig{"dvs": {RapidID: account}}
	cfg.FillUnbound(func(slot string) string { return "http://stand-in.test/" + slot }, "s")
	assert.Equal(t, eidv.OnfidoConfig{Primary: account, FallbackAfter: cfg.Onfido.FallbackAfter}, cfg.Onfido)
	assert.Equal(t, eidv.SourceConfig{RapidID: account}, cfg.Sources["dvs"])
	assert.Equal(t, "http://stand-in.test/dia", cfg.Sources["dia"].Bridge.URL)
}
