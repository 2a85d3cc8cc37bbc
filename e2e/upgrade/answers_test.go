package upgrade

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"
)

// read is a request whose answer a restart must not change. Its answer is recorded once
// every area has run its step, just before the stack stops.
type read struct {
	caller             caller
	method, path, body string
	allowances         allowances
	answer             []byte
}

// remember names a GET whose answer must stay the same. A later answer may have more fields.
func (c caller) remember(path string, allowed ...allowance) {
	c.rememberRequest(http.MethodGet, path, "", allowed)
}

// rememberPost is remember for a POST that changes nothing, such as an RPC or a repeat under an idempotency key.
func (c caller) rememberPost(path, body string, allowed ...allowance) {
	c.rememberRequest(http.MethodPost, path, body, allowed)
}

func (c caller) rememberRequest(method, path, body string, allowed allowances) {
	s := c.s
	s.reads[s.areaName] = append(s.reads[s.areaName], &read{caller: c, method: method, path: path, body: body, allowances: allowed})
}

func (r *read) ask(s *stack) []byte {
	s.t.Helper()
	asker := r.caller
	asker.s = s
	return asker.send(r.method, r.path, r.body).body
}

func (s *stack) recordAnswers() {
	for _, r := range s.reads[s.areaName] {
		r.answer = r.ask(s)
	}
}

func (s *stack) compareAnswers() {
	for _, r := range s.reads[s.areaName] {
		if found := r.allowances.compare(r.answer, r.ask(s)); len(found) > 0 {
			s.t.Errorf("%s %s %.100s answers differently:\n%s", r.method, r.path, r.body, strings.Join(found, "\n"))
		}
	}
}

// allowance is a difference that is intended. Its field is a path in which # stands for
// any item of a list, such as "items.#.version". Give the reason where you use one.
type allowance struct {
	field    string
	onlyMore bool
}

// mayChange leaves a field out of the comparison.
func mayChange(field string) allowance { return allowance{field: field} }

// mayGrow lets a list gain items anywhere. Those that it had must keep their order.
func mayGrow(field string) allowance { return allowance{field: field, onlyMore: true} }

type allowances []allowance

// compare describes what the old answer had, and the new one has lost or changed.
func (a allowances) compare(old, current []byte) []string {
	switch {
	case bytes.Equal(old, current):
		return nil
	case !gjson.ValidBytes(old) || !gjson.ValidBytes(current):
		return []string{fmt.Sprintf("the body was %.200q, and is %.200q", old, current)}
	}
	return a.compareValues(nil, gjson.ParseBytes(old), gjson.ParseBytes(current))
}

func (a allowances) compareValues(path []string, old, current gjson.Result) (found []string) {
	field := strings.Join(path, ".")
	switch {
	case slices.Contains(a, mayChange(field)):
		return nil
	case !current.Exists():
		return []string{fmt.Sprintf("%s was %.200s, and is missing", field, old.Raw)}
	case old.IsObject() && current.IsObject():
		oldFields, currentFields := old.Map(), current.Map()
		for _, name := range slices.Sorted(maps.Keys(oldFields)) {
			found = append(found, a.compareValues(append(path, name), oldFields[name], currentFields[name])...)
		}
		return found
	case old.IsArray() && current.IsArray():
		return a.compareLists(path, old.Array(), current.Array())
	case old.Type != current.Type || old.String() != current.String():
		return []string{fmt.Sprintf("%s was %.200s, and is %.200s", field, old.Raw, current.Raw)}
	}
	return nil
}

func (a allowances) compareLists(path []string, old, current []gjson.Result) (found []string) {
	field, itemPath := strings.Join(path, "."), append(path, "#")
	if slices.Contains(a, mayGrow(field)) {
		for _, item := range old {
			at := slices.IndexFunc(current, func(other gjson.Result) bool { return len(a.compareValues(itemPath, item, other)) == 0 })
			if at < 0 {
				found = append(found, fmt.Sprintf("%s has lost, changed or moved %.400s", field, item.Raw))
			}
			current = current[at+1:]
		}
		return found
	}
	if len(old) != len(current) {
		return []string{fmt.Sprintf("%s had %d items, and has %d", field, len(old), len(current))}
	}
	for i := range old {
		found = append(found, a.compareValues(itemPath, old[i], current[i])...)
	}
	return found
}

func TestComparingAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		old, current string
		allowed      allowances
		want         string
	}{
		"an added field":    {old: `{"a": [{"b": 1}]}`, current: `{"c": 2, "a": [{"b": 1.0, "d": 3}]}`},
		"a changed value":   {old: `{"a": [{"b": 1}]}`, current: `{"a": [{"b": 2}]}`, want: "a.#.b was 1, and is 2"},
		"a changed type":    {old: `{"a": 1}`, current: `{"a": "1"}`, want: `a was 1, and is "1"`},
		"a lost null":       {old: `{"a": null}`, current: `{}`, want: "a was null, and is missing"},
		"a list made null":  {old: `{"a": []}`, current: `{"a": null}`, want: "a was [], and is null"},
		"a longer list":     {old: `{"a": [1]}`, current: `{"a": [1, 1]}`, want: "a had 1 items, and has 2"},
		"other bytes":       {old: `x,y`, current: `x,z`, want: `the body was "x,y", and is "x,z"`},
		"an allowed change": {old: `{"a": [{"b": 1}]}`, current: `{"a": [{"b": 2}]}`, allowed: allowances{mayChange("a.#.b")}},
		"allowed growth":    {old: `{"a": [1, 2]}`, current: `{"a": [0, 1, 3, 2]}`, allowed: allowances{mayGrow("a")}},
		"growth and a loss": {
			old: `{"a": [1, 2]}`, current: `{"a": [2, 3, 4]}`, allowed: allowances{mayGrow("a")}, want: "a has lost, changed or moved 1",
		},
	} {
		found := c.allowed.compare([]byte(c.old), []byte(c.current))
		assert.Equal(t, c.want, strings.Join(found, "\n"), name)
	}
}
