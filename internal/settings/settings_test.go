package settings_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

func load(t *testing.T, path string) *settings.Settings {
	t.Helper()
	loaded := settings.Defaults()
	_, err := config.Load(loaded, path, nil)
	require.NoError(t, err)
	return loaded
}

func TestAnAccountKeepsItsLeadingZero(t *testing.T) {
	assert.Equal(t, "0123", load(t, "testdata/leading-zero.yaml").Identity.Providers["smile-id"].Account)
}

func TestASecondDocumentApplies(t *testing.T) {
	loaded := load(t, "testdata/second-document.yaml")
	assert.Equal(t, 900, loaded.Gateway.RateLimit)
	assert.True(t, loaded.Identity.RequireConsent)
}

func TestADottedKeyApplies(t *testing.T) {
	assert.Equal(t, "relabel", load(t, "testdata/dotted-key.yaml").Registry.Verify.Unregistered)
}

func TestEverySettingCanBeWrittenAsTheManualNamesIt(t *testing.T) {
	var file strings.Builder
	for _, setting := range config.Describe(*settings.Defaults()) {
		file.WriteString(strings.ReplaceAll(setting.Name, "<name>", "some-name") + ":\n")
	}
	path := filepath.Join(t.TempDir(), "bonafide.yaml")
	require.NoError(t, os.WriteFile(path, []byte(file.String()), 0o600))
	assert.Contains(t, load(t, path).Identity.Providers, "some-name")
}
