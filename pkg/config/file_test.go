package config_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/config"
)

func load(t *testing.T, content string, environ ...string) settings {
	t.Helper()
	got := defaults()
	_, err := config.Load(&got, write(t, content), environ)
	require.NoError(t, err, content)
	return got
}

func TestTextIsTakenAsTyped(t *testing.T) {
	for _, text := range []string{
		"0123", "0089", "0x1F", "1_000", "1e5", "1.10", "+254712345678", "12345678901234567890123", "true", "No", ".inf", "2027-01-01",
	} {
		got := load(t, "password: &p "+text+"\nwords: [*p, "+text+"]\nvendors:\n  "+text+": {api_key: "+text+"}")
		assert.Equal(t, text, got.Password.Reveal())
		assert.Equal(t, []string{text, text}, got.Words)
		assert.Equal(t, map[string]vendor{text: {text}}, got.Vendors)
		assert.Equal(t, []string{text}, load(t, "words: "+text).Words)
	}
}

func TestEveryLayoutGivesTheSameSettings(t *testing.T) {
	want := defaults()
	want.Verify.StaleFor, want.Verify.Stale = time.Minute, true
	want.Vendors = map[string]vendor{"acma.gov.au": {"k"}}
	for name, content := range map[string]string{
		"nested":        "verify: {stale_for: 1m, stale: true}\nvendors:\n  acma.gov.au: {api_key: k}",
		"dotted":        "verify.stale_for: 1m\nverify.stale: true\nvendors.acma.gov.au.api_key: k",
		"mixed":         "verify.stale_for: 1m\nverify: {stale: true}\nvendors:\n  acma.gov.au.api_key: k",
		"dotted parent": "verify:\nVerify.Stale_For: 1m\nverify.stale: true\nvendors.acma.gov.au: {api_key: k}",
		"documents":     "---\n---\nverify: {stale_for: 1m}\n---\nverify: {stale: true}\n...\n---\nvendors.acma.gov.au.api_key: k\n---\n",
		"repeated":      "verify: {stale_for: 1m, stale: true}\n---\nverify.stale: true\nvendors.acma.gov.au.api_key: k",
		"merge key":     "verify: {<<: {stale_for: 9m, stale: true}, stale_for: 1m}\nvendors: {acma.gov.au: {<<: {api_key: k}}}",
	} {
		assert.Equal(t, want, load(t, content), name)
	}
	assert.Equal(t, time.Hour, load(t, "verify.stale_for: 1m", "BONAFIDE_VERIFY_STALE_FOR=1h").Verify.StaleFor)
}

func TestSwitches(t *testing.T) {
	for want, spellings := range map[bool][]string{
		true:  {"true", "yes", "Yes", "ON", "y", "1"},
		false: {"False", "no", "NO", "off", "0"},
	} {
		for _, text := range spellings {
			assert.Equal(t, want, load(t, "verify: {stale: "+text+"}").Verify.Stale, text)
			assert.Equal(t, want, load(t, "verify: {stale: true}", "BONAFIDE_VERIFY_STALE="+text).Verify.Stale, text)
		}
	}
}

func TestYAMLKeepsItsMeaning(t *testing.T) {
	assert.Equal(t, defaults(), load(t, "password: ~\nwords: null\nverify: {stale_for: }"))
	assert.Equal(t, "hush", load(t, "password: !!binary aHVzaA==").Password.Reveal())
	assert.Equal(t, "a\nb\n", load(t, "password: |\n  a\n  b\n").Password.Reveal())
	assert.Equal(t, map[string]vendor{"a": {"k"}, "b.api_key": {"k"}}, load(t, "vendors: {a: &a {api_key: k}, b.api_key: *a}").Vendors)
}

type numbers struct {
	Limit int        `koanf:"limit"`
	Share float64    `koanf:"share"`
	Level slog.Level `koanf:"level"`
}

func TestNumbers(t *testing.T) {
	for content, want := range map[string]numbers{
		"limit: 0600": {Limit: 600}, "limit: 1_000": {Limit: 1000}, "limit: 1e3": {Limit: 1000}, "limit: 0x10": {Limit: 16},
		"limit: '7'": {Limit: 7}, "share: .5": {Share: 0.5}, "share: 010": {Share: 10},
		"level: -4": {Level: -4}, "level: warn": {Level: 4},
	} {
		var got numbers
		_, err := config.Load(&got, write(t, content), nil)
		assert.NoError(t, err, content)
		assert.Equal(t, want, got, content)
	}
	_, err := config.Load(new(numbers), write(t, "limit: 2.5"), nil)
	assert.ErrorContains(t, err, "'limit' must be a whole number")
}

func TestNothingInAFileIsIgnored(t *testing.T) {
	for content, mention := range map[string]string{
		"words: [a]\n---\nwrods: [b]":                       "unknown settings: wrods",
		"words: [a]\n---\nverify: [":                        "line 3",
		"words: [a]\n---\nsome notes":                       "line 3: expected settings",
		"verify.stale_fr: 1m":                               "unknown settings: verify.stale_fr",
		"verify.stale: yes\n---\nverify: {stale: no}":       "verify.stale is given twice",
		"verify.stale_for: 1m\nverify: {stale_for: 2m}":     "verify.stale_for is given twice",
		"verify: {stale: maybe}":                            "must be true or false",
		"password: !x7Qa":                                   "put it in quotes",
		"verify.stale.deeper: true":                         "verify.stale",
		"vendors.dojah.api_kye: k":                          "dojah.api_kye",
		"verify: {stale: true}\nverify: {stale_for: 1m}\n ": "already defined",
	} {
		_, err := config.Load(new(defaults()), write(t, content), nil)
		assert.ErrorContains(t, err, mention, content)
	}
}

func TestAFaultThatCannotBeSeenIsNamed(t *testing.T) {
	for content, mention := range map[string]string{
		"words: [a]\npassword: cl\xe9\n":   "line 2 of the file is not UTF-8",
		"verify:\n\tstale: true":           "line 2 of the file is indented with a tab",
		"verify:\n  stale:\u00a0true":      "line 2 of the file has a no-break space",
		"verify:\n\u00a0\u00a0stale: true": "line 2 of the file has a no-break space",
		"```yaml\nwords: [a]\n```":         "line 1 of the file is a Markdown fence",
	} {
		_, err := config.Load(new(defaults()), write(t, content), nil)
		assert.ErrorContains(t, err, mention, content)
	}
}
