package config

import (
	"fmt"
	"iter"
	"reflect"
	"strings"
	"time"
)

// Setting describes one setting, for the manual.
type Setting struct {
	Name    string
	Default string
	Help    string
}

// Describe lists the settings of a struct, with its values as the defaults. A
// map's key appears as <name>.
func Describe[T any](defaults T) []Setting {
	return describe("", "", reflect.ValueOf(defaults))
}

func describe(name, help string, value reflect.Value) []Setting {
	if isLeaf(value.Type()) {
		return []Setting{{Name: name, Default: format(value), Help: help}}
	}
	if value.Kind() == reflect.Map {
		return describe(join(name, "<name>"), help, reflect.Zero(value.Type().Elem()))
	}
	var settings []Setting
	for key, field := range settingFields(value.Type()) {
		settings = append(settings, describe(join(name, key), field.Tag.Get("help"), value.FieldByIndex(field.Index))...)
	}
	return settings
}

func format(value reflect.Value) string {
	if value.Kind() == reflect.Slice {
		items := make([]string, value.Len())
		for i := range items {
			items[i] = format(value.Index(i))
		}
		return strings.Join(items, ", ")
	}
	if value.Kind() == reflect.String {
		return value.String()
	}
	if duration, ok := reflect.TypeAssert[time.Duration](value); ok {
		return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(duration.String())
	}
	return fmt.Sprint(value.Interface())
}

func isLeaf(t reflect.Type) bool {
	return t.Kind() != reflect.Struct && t.Kind() != reflect.Map || reflect.PointerTo(t).Implements(textUnmarshaler)
}

// settingFields yields a struct's settings by key, looking through embedded
// structs that are tagged ",squash".
func settingFields(t reflect.Type) iter.Seq2[string, reflect.StructField] {
	return func(yield func(string, reflect.StructField) bool) {
		for field := range t.Fields() {
			switch key := field.Tag.Get(tag); key {
			case "", "-":
			case ",squash":
				for key, inner := range settingFields(field.Type) {
					inner.Index = append([]int{field.Index[0]}, inner.Index...)
					if !yield(key, inner) {
						return
					}
				}
			default:
				if !yield(key, field) {
					return
				}
			}
		}
	}
}
