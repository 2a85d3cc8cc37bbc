package openapi

import (
	"encoding/json"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// fragment is a piece of OpenAPI that passes from YAML to JSON with its fields in
// the order written, which is the order that readers are shown.
type fragment struct{ node *yaml.Node }

func (f *fragment) UnmarshalYAML(node *yaml.Node) error {
	f.node = node
	return nil
}

func (f fragment) MarshalJSON() ([]byte, error) { return appendJSON(nil, f.node) }

func appendJSON(out []byte, node *yaml.Node) (_ []byte, err error) {
	switch node.Kind {
	case yaml.ScalarNode:
		if slices.Contains([]string{"!!int", "!!float", "!!bool", "!!null"}, node.ShortTag()) {
			return append(out, node.Value...), nil
		}
		text, err := json.Marshal(node.Value)
		return append(out, text...), err
	case yaml.SequenceNode, yaml.MappingNode:
	default:
		return nil, fmt.Errorf("line %d: use a $ref in place of an alias", node.Line)
	}
	brackets, isObject := "[]", node.Kind == yaml.MappingNode
	if isObject {
		brackets = "{}"
	}
	out = append(out, brackets[0])
	for i, child := range node.Content {
		switch {
		case isObject && i%2 == 1:
			out = append(out, ':')
			if node.Content[i-1].Value == "$ref" {
				child = textOf("#/components/schemas/" + child.Value).node
			}
		case i > 0:
			out = append(out, ',')
		}
		if out, err = appendJSON(out, child); err != nil {
			return nil, err
		}
	}
	return append(out, brackets[1]), nil
}

func textOf(text string) fragment {
	return fragment{&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}}
}

func listOf(texts ...string) fragment {
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for _, text := range texts {
		list.Content = append(list.Content, textOf(text).node)
	}
	return fragment{list}
}

func objectOf(key string, value fragment, otherKey string, otherValue fragment) fragment {
	return emptyObject().with(key, value).with(otherKey, otherValue)
}

func schemaNamed(name string) fragment { return emptyObject().with("$ref", textOf(name)) }

func emptyObject() fragment { return fragment{&yaml.Node{Kind: yaml.MappingNode}} }

func (f fragment) with(key string, value fragment) fragment {
	f.node.Content = append(f.node.Content, textOf(key).node, value.node)
	return f
}
