// Package config fills a settings struct from a YAML file and the environment.
//
// A field's `koanf` tag names its setting, and `help` describes it. The setting
// a.b_c is written so in the file, or as nested keys. It is also the variable
// BONAFIDE_A_B_C, which wins over the file.
// BONAFIDE_A_B_C_FILE names a file that holds the value, for secrets.
package config

import (
	"encoding"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/knadh/koanf/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const tag = "koanf"

// Secret is a setting that prints and logs as a placeholder.
type Secret string

func (Secret) String() string { return "[redacted]" }

// MarshalText hides the secret from encoders.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// LogValue hides the secret from slog.
func (s Secret) LogValue() slog.Value { return slog.StringValue(s.String()) }

// Reveal returns the secret itself.
func (s Secret) Reveal() string { return string(s) }

// Missing is the error for a required setting that has no value.
func Missing(setting string) error {
	return fmt.Errorf("the setting %s (%s) is required", setting, Variable(setting))
}

// Invalid is the error for a setting whose value cannot be used.
func Invalid(setting, problem string, args ...any) error {
	return fmt.Errorf("the setting %s (%s) %s", setting, Variable(setting), fmt.Sprintf(problem, args...))
}

// Load overlays settings, which holds the defaults, with the file at path (none
// if empty) and then with environ. It refuses a key in the file that names no
// setting. BONAFIDE_ variables that name none are returned, for the caller to
// judge.
func Load[T any](settings *T, path string, environ []string) (unknownVariables []string, err error) {
	var content []byte
	if path != "" {
		if content, err = readText(path); err != nil {
			return nil, fmt.Errorf("read the settings: %w", err)
		}
	}
	filed, err := parseFile(content, reflect.TypeFor[T]())
	if err != nil {
		return nil, withAdvice(fmt.Errorf("%s: %w", path, err), content)
	}
	values := koanf.New(".")
	if err := values.Load(filed, nil); err != nil {
		return nil, err
	}
	unknownVariables, err = loadEnvironment(values, reflect.TypeFor[T](), environ)
	if err != nil {
		return nil, err
	}

	var decoded mapstructure.Metadata
	err = values.UnmarshalWithConf("", settings, koanf.UnmarshalConf{Tag: tag, DecoderConfig: &mapstructure.DecoderConfig{
		Metadata:         &decoded,
		WeaklyTypedInput: true,
		DecodeHook: mapstructure.ComposeDecodeHookFunc(
			mapstructure.DecodeHookFuncValue(decodeSpellings),
			mapstructure.TextUnmarshallerHookFunc(),
		),
	}})
	if err != nil {
		return nil, withAdvice(fmt.Errorf("settings: %w", err), content)
	}
	if len(decoded.Unused) > 0 {
		slices.Sort(decoded.Unused)
		return nil, withAdvice(fmt.Errorf("%s: unknown settings: %s", path, strings.Join(decoded.Unused, ", ")), content)
	}
	return unknownVariables, nil
}

// readText returns a file as UTF-8, following its byte-order mark if it has one.
func readText(path string) ([]byte, error) {
	content, err := os.ReadFile(path) //nolint:gosec // The operator chooses the path.
	if err != nil {
		return nil, err
	}
	content, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	return content, err
}

var textUnmarshaler = reflect.TypeFor[encoding.TextUnmarshaler]()
