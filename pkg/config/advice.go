package config

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// layoutFaults are what editors and pasting leave in a file. They are hard to see, and YAML's errors do not name them.
var layoutFaults = []struct {
	found  func(line string) bool
	advice string
}{
	{func(line string) bool { return !utf8.ValidString(line) }, "is not UTF-8; save the file as UTF-8"},
	{regexp.MustCompile(`^ *\t\s*[^\s#]`).MatchString, "is indented with a tab; use spaces"},
	{regexp.MustCompile(`^ *(-|[\w.-]+:)?\x{a0}`).MatchString, "has a no-break space; replace it with a plain one"},
	{regexp.MustCompile("^```").MatchString, "is a Markdown fence; remove it"},
}

// withAdvice adds the first fault in a file's layout, if it has one, to the error that reading it gave.
func withAdvice(err error, content []byte) error {
	for i, line := range strings.Split(string(content), "\n") {
		for _, fault := range layoutFaults {
			if fault.found(line) {
				return fmt.Errorf("%w (line %d of the file %s)", err, i+1, fault.advice)
			}
		}
	}
	return err
}
