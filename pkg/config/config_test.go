package config_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

type Common struct {
	Password config.Secret `koanf:"password"`
}

type vendor struct {
	APIKey string `koanf:"api_key" help:"Its key."`
}

type settings struct {
	Common `koanf:",squash"`
	Verify struct {
		StaleFor time.Duration `koanf:"stale_for"`
		Stale    bool          `koanf:"stale"`
	} `koanf:"verify"`
	Words    []string          `koanf:"words"`
	Proxies  []netip.Prefix    `koanf:"proxies"`
	Holidays []time.Time       `koanf:"holidays"`
	Vendors  map[string]vendor `koanf:"vendors"`
}

func defaults() settings {
	s := settings{Words: []string{"one", "two", "three"}}
	s.Verify.StaleFor = 5 * time.Minute
	return s
}

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestTheEnvironmentWinsOverTheFile(t *testing.T) {
	const yaml = "verify:\r\n  stale_for: 1m\r\nwords: [only]\r\nholidays: [2027-01-01, '2027-12-25']\r\nvendors:\r\n  dojah: {api_key: filed}\r\n"
	asWindowsSavesIt, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(yaml)
	require.NoError(t, err)
	for _, content := range []string{yaml, "\ufeff" + yaml, asWindowsSavesIt} {
		got := defaults()
		unknown, err := config.Load(&got, write(t, content), []string{
			"BONAFIDE_VERIFY_STALE_FOR=90s", "BONAFIDE_VERIFY_STALE=true", "BONAFIDE_PROXIES=10.0.0.0/8, ::1/128", "BONAFIDE_VENDORS_SMILE_ID_API_KEY=a=b",
			"BONAFIDE_PASSWORD_FILE=" + write(t, "hush\n"), "BONAFIDE_VERIFY=1", "BONAFIDE_WORD=x", "HOME=/",
		})
		require.NoError(t, err)
		assert.Equal(t, []string{"BONAFIDE_VERIFY", "BONAFIDE_WORD"}, unknown)
		assert.Equal(t, 90*time.Second, got.Verify.StaleFor)
		assert.True(t, got.Verify.Stale)
		assert.Equal(t, []string{"only"}, got.Words)
		assert.Equal(t, "[10.0.0.0/8 ::1/128]", fmt.Sprint(got.Proxies))
		assert.Equal(t, []time.Time{time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2027, 12, 25, 0, 0, 0, 0, time.UTC)}, got.Holidays)
		assert.Equal(t, map[string]vendor{"dojah": {"filed"}, "smile-id": {"a=b"}}, got.Vendors)
		assert.Equal(t, "hush", got.Password.Reveal())
	}
}

func TestDefaultsSurviveAnEmptyFileOrSection(t *testing.T) {
	for _, content := range []string{"", "# nothing\n", "verify:\n"} {
		got := defaults()
		_, err := config.Load(&got, write(t, content), nil)
		require.NoError(t, err)
		assert.Equal(t, defaults(), got)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for content, mention := range map[string]string{
		"verify:\n  stale_fr: 1m":  "verify.stale_fr",
		"verify:\n  stale_for: 30": "must be a duration with its unit",
		"proxies: [everyone]":      "proxies[0]",
		"holidays: [03/04/2027]":   "must be a date",
		"verify: [":                "line 1",
	} {
		_, err := config.Load(new(defaults()), write(t, content), nil)
		assert.ErrorContains(t, err, mention)
	}
	_, err := config.Load(new(defaults()), "", []string{"BONAFIDE_PASSWORD_FILE=/no/such/file"})
	assert.ErrorContains(t, err, "BONAFIDE_PASSWORD_FILE")
}

func TestASecretDoesNotPrint(t *testing.T) {
	holder := Common{Password: "hush"}
	encoded, err := json.Marshal(holder)
	require.NoError(t, err)
	assert.NotContains(t, fmt.Sprintf("%v %s %s", holder, holder.Password, encoded), "hush")
}

func TestDescribe(t *testing.T) {
	described := config.Describe(defaults())
	assert.Contains(t, described, config.Setting{Name: "password"})
	assert.Contains(t, described, config.Setting{Name: "verify.stale_for", Default: "5m"})
	assert.Contains(t, described, config.Setting{Name: "words", Default: "one, two, three"})
	assert.Contains(t, described, config.Setting{Name: "vendors.<name>.api_key", Help: "Its key."})
}
