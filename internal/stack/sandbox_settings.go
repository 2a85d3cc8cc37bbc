package stack

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/knadh/koanf/parsers/yaml"
	"github.com/knadh/koanf/v2"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
)

// settingValues holds settings by name, each spelt as in a variable.
type settingValues map[string]string

// changedSettings returns the settings within sections that after has and before has not.
func changedSettings(before, after *settings.Settings, sections ...string) settingValues {
	old, changed := settingValues{}, settingValues{}
	old.add("", reflect.ValueOf(*before))
	changed.add("", reflect.ValueOf(*after))
	maps.DeleteFunc(changed, func(name, value string) bool {
		return old[name] == value || !slices.ContainsFunc(sections, func(section string) bool { return strings.HasPrefix(name, section+".") })
	})
	return changed
}

func (v settingValues) add(name string, value reflect.Value) {
	below := func(key string) string { return strings.Trim(name+"."+key, ".") }
	switch kind := value.Kind(); {
	case value.IsZero():
	case kind == reflect.Struct:
		for field, inner := range value.Fields() {
			if key := field.Tag.Get("koanf"); key != "" && key != "-" {
				v.add(below(strings.TrimSuffix(key, ",squash")), inner)
			}
		}
	case kind == reflect.Map:
		for key, inner := range value.Seq2() {
			v.add(below(key.String()), inner)
		}
	case kind == reflect.Slice:
		var items []string
		for _, item := range value.Seq2() {
			items = append(items, strings.TrimSpace(fmt.Sprint(item)))
		}
		v[name] = strings.Join(items, ",")
	case kind == reflect.String:
		v[name] = value.String() // Unlike fmt, this reveals a config.Secret.
	default:
		v[name] = fmt.Sprint(value)
	}
}

// environment spells the settings as Docker's and kubectl's env files do: without quotes.
func (v settingValues) environment() (file []byte) {
	for _, name := range slices.Sorted(maps.Keys(v)) {
		file = fmt.Appendf(file, "%s=%s\n", config.Variable(name), v[name])
	}
	return file
}

func (v settingValues) yaml() ([]byte, error) {
	tree := koanf.New(".")
	for name, value := range v {
		if err := tree.Set(name, value); err != nil {
			return nil, err
		}
	}
	return tree.Marshal(yaml.Parser())
}
