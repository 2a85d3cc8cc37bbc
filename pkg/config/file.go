package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// section holds settings by key, in the untyped form that koanf takes. A value is a section, a list or a scalar.
type section = map[string]any

// fileSettings gives koanf what has been read from a file.
type fileSettings section

func (s fileSettings) Read() (section, error) { return s, nil }

func (fileSettings) ReadBytes() ([]byte, error) { return nil, errors.ErrUnsupported }

// parseFile reads every YAML document in content. It follows the type of the settings, because only that can tell
// that 0123 is text, or that a dot in a key parts two levels.
func parseFile(content []byte, root reflect.Type) (fileSettings, error) {
	settings := section{}
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return settings, nil
		}
		if err != nil {
			return nil, err
		}
		top := document.Content[0]
		if top.ShortTag() == "!!null" {
			continue
		}
		if top.Kind != yaml.MappingNode {
			return nil, fmt.Errorf("line %d: expected settings, each written as key: value", top.Line)
		}
		if err := readSection(settings, "", top, root); err != nil {
			return nil, err
		}
	}
}

// readSection adds the keys of a mapping to the section that has the given name and type.
func readSection(into section, name string, mapping *yaml.Node, t reflect.Type) error {
	// Decoding applies merge keys (<<), and refuses a repeated key.
	var children map[string]yaml.Node
	if err := mapping.Decode(&children); err != nil {
		return err
	}
	for _, written := range slices.Sorted(maps.Keys(children)) {
		child := withoutAlias(new(children[written]))
		key, rest, childType := splitKey(t, written, child)
		if rest != "" {
			child = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{{Kind: yaml.ScalarNode, Tag: "!!str", Value: rest}, child}}
		}
		value, err := readValue(join(name, key), child, childType)
		if err != nil {
			return err
		}
		if err := put(into, name, key, value); err != nil {
			return err
		}
	}
	return nil
}

func readValue(name string, node *yaml.Node, t reflect.Type) (value any, err error) {
	switch {
	case node.Kind == yaml.MappingNode && !isLeaf(t):
		inner := section{}
		return inner, readSection(inner, name, node, t)
	case node.Kind == yaml.SequenceNode && t.Kind() == reflect.Slice:
		items := make([]any, len(node.Content))
		for i, item := range node.Content {
			if items[i], err = readValue(name, withoutAlias(item), t.Elem()); err != nil {
				return nil, err
			}
		}
		return items, nil
	case node.Kind != yaml.ScalarNode || node.ShortTag() == "!!binary":
	case isText(t) && isOnlyATag(node):
		return nil, Invalid(name, "starts with !, which YAML does not read as text; put it in quotes")
	case node.ShortTag() == "!!null":
	case isText(t) || zeroPadded.MatchString(node.Value):
		return node.Value, nil
	}
	err = node.Decode(&value)
	return value, err
}

// isOnlyATag is true of a password such as !x7Qa, which would be read as empty.
func isOnlyATag(node *yaml.Node) bool {
	return node.Value == "" && !strings.HasPrefix(node.ShortTag(), "!!")
}

func isText(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.String
}

func withoutAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// splitKey returns the first level of a key that may have dots, the rest of it, and the type at that level.
func splitKey(t reflect.Type, written string, value *yaml.Node) (key, rest string, _ reflect.Type) {
	if t.Kind() == reflect.Map {
		key, rest = splitEntryName(t.Elem(), written, value)
		return key, rest, t.Elem()
	}
	first, rest, _ := strings.Cut(written, ".")
	if key, fieldType, found := fieldNamed(t, first); found {
		return key, rest, fieldType
	}
	return written, "", reflect.TypeFor[any]() // Load reports it as unknown.
}

// splitEntryName parts the name of a map's entry from a setting of that entry. The name may have dots of its own, as
// in acma.gov.au.
func splitEntryName(entry reflect.Type, written string, value *yaml.Node) (name, rest string) {
	if value.Kind == yaml.MappingNode && hasOnlyKeysOf(entry, value) {
		return written, ""
	}
	for at, r := range written {
		if r == '.' && hasSetting(entry, written[at+1:]) {
			return written[:at], written[at+1:]
		}
	}
	return written, ""
}

func hasOnlyKeysOf(t reflect.Type, mapping *yaml.Node) bool {
	for pair := range slices.Chunk(mapping.Content, 2) {
		if key := pair[0].Value; key != "<<" && !hasSetting(t, key) {
			return false
		}
	}
	return true
}

func hasSetting(t reflect.Type, dotted string) bool {
	for key := range strings.SplitSeq(dotted, ".") {
		if t.Kind() == reflect.Map {
			return true
		}
		var found bool
		if _, t, found = fieldNamed(t, key); !found {
			return false
		}
	}
	return true
}

func fieldNamed(t reflect.Type, written string) (key string, _ reflect.Type, found bool) {
	if isLeaf(t) {
		return "", nil, false
	}
	for key, field := range settingFields(t) {
		if strings.EqualFold(key, written) {
			return key, field.Type, true
		}
	}
	return "", nil, false
}

// put adds a value to the section that has the given name. Sections are joined. A setting with two values is refused,
// since either could be the one that was meant.
func put(into section, name, key string, value any) error {
	earlier := into[key]
	earlierSection, hadSection := earlier.(section)
	laterSection, isSection := value.(section)
	switch {
	case earlier == nil:
		into[key] = value
	case hadSection && isSection:
		for _, inner := range slices.Sorted(maps.Keys(laterSection)) {
			if err := put(earlierSection, join(name, key), inner, laterSection[inner]); err != nil {
				return err
			}
		}
	case value != nil && !reflect.DeepEqual(earlier, value):
		return fmt.Errorf("the setting %s is given twice, with different values; keep one", join(name, key))
	}
	return nil
}
