package config

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/knadh/koanf/v2"
)

const (
	variablePrefix = "BONAFIDE_"
	fileSuffix     = "_FILE"
)

// Variable returns the name of the environment variable for a setting.
func Variable(setting string) string {
	return variablePrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(setting))
}

func loadEnvironment(values *koanf.Koanf, root reflect.Type, environ []string) (unknown []string, err error) {
	setBy := map[string]string{}
	for _, entry := range environ {
		variable, value, _ := strings.Cut(entry, "=")
		name, ours := strings.CutPrefix(variable, variablePrefix)
		if !ours {
			continue
		}
		setting, found := findSetting(root, strings.ToLower(name))
		if base, indirect := strings.CutSuffix(name, fileSuffix); !found && indirect {
			if setting, found = findSetting(root, strings.ToLower(base)); found {
				content, err := readText(value)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", variable, err)
				}
				value = strings.TrimSpace(string(content))
			}
		}
		if !found {
			unknown = append(unknown, variable)
			continue
		}
		// Which of the two would win depends on the order of the environment.
		if other := setBy[setting]; other != "" && other != variable {
			if value == "" {
				continue
			}
			return nil, Invalid(setting, "is given twice, as %s and %s", other, variable)
		}
		if value != "" {
			setBy[setting] = variable
		}
		if err := values.Set(setting, value); err != nil {
			return nil, fmt.Errorf("%s: %w", variable, err)
		}
	}
	return unknown, nil
}

// findSetting resolves an underscored name against a type. An underscore may
// part two levels or two words, and only the type can tell which.
func findSetting(t reflect.Type, name string) (setting string, found bool) {
	if isLeaf(t) {
		return "", name == ""
	}
	if t.Kind() == reflect.Map {
		words := strings.Split(name, "_")
		for n := 1; n <= len(words) && name != ""; n++ {
			if rest, found := findSetting(t.Elem(), strings.Join(words[n:], "_")); found {
				return join(strings.Join(words[:n], "-"), rest), true
			}
		}
		return "", false
	}
	for key, field := range settingFields(t) {
		remainder, matches := strings.CutPrefix(name+"_", strings.ReplaceAll(key, "-", "_")+"_")
		if !matches {
			continue
		}
		if rest, found := findSetting(field.Type, strings.TrimSuffix(remainder, "_")); found {
			return join(key, rest), true
		}
	}
	return "", false
}

func join(parent, child string) string {
	return strings.Trim(parent+"."+child, ".")
}
