// Package subjects compares NATS subjects and filters, in which * is one token and > the rest.
package subjects

import (
	"regexp"
	"slices"
	"strings"
)

// HasWildcard reports whether a filter can match more than one subject.
func HasWildcard(filter string) bool {
	return slices.ContainsFunc(strings.Split(filter, "."), func(token string) bool { return token == "*" || token == ">" })
}

// Covers reports whether filter matches all that other does. other may be a plain subject.
func Covers(filter, other string) bool {
	if filter == other {
		return true
	}
	both, overlaps := Intersect(filter, other)
	return overlaps && both == other
}

// Intersect returns the filter for the subjects that two filters both match.
func Intersect(a, b string) (both string, overlaps bool) {
	left, right := strings.Split(a, "."), strings.Split(b, ".")
	for i := range min(len(left), len(right)) {
		switch {
		case left[i] == ">":
			return strings.Join(slices.Concat(left[:i], right[i:]), "."), true
		case right[i] == ">":
			return strings.Join(left, "."), true
		case left[i] == "*":
			left[i] = right[i]
		case right[i] != "*" && right[i] != left[i]:
			return "", false
		}
	}
	return strings.Join(left, "."), len(left) == len(right)
}

// Pattern returns one regular expression for some filters, for use in SQL. With no
// filters it matches no subject.
func Pattern(filters []string) string {
	wildcards := strings.NewReplacer(`\*`, `[^.]+`, `>`, `.+`)
	alternatives := make([]string, len(filters))
	for i, filter := range filters {
		alternatives[i] = wildcards.Replace(regexp.QuoteMeta(filter))
	}
	return "^(?:" + strings.Join(alternatives, "|") + ")$"
}
