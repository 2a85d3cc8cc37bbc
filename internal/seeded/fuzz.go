package seeded

import (
	"flag"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

var mutations = flag.Int("mutations", 1000, "how many mutations of its seeds each fuzz target tries without -fuzz")

// Fuzz is f.Fuzz, except that an ordinary `go test` also tries mutations of the seeds,
// the same ones on every run. That needs no instrumented build, as -fuzz does.
func Fuzz(f *testing.F, seeds []string, target func(t *testing.T, input string)) {
	f.Helper()
	for _, seed := range seeds {
		f.Add(seed)
	}
	if flag.Lookup("test.fuzz").Value.String() == "" {
		m := mutator{Rand: rand.New(rand.NewPCG(1, 1)), seeds: seeds} //nolint:gosec // It must repeat.
		for range *mutations {
			f.Add(m.next())
		}
	}
	f.Fuzz(func(t *testing.T, input string) {
		defer func() {
			if t.Failed() {
				t.Logf("the input: %q", input)
			}
		}()
		target(t, input)
	})
}

var (
	// awkward is text that parsers tend to get wrong.
	awkward = []string{
		"", " ", "\x00", "\xff", "\xc3", "\n", "\r", "\t", `"`, "'", `\`, ",", ";", "|", ".", "-", "+", "/", "=", "0", "00", "9", "E+11",
		"\u00a0", "\u200b", "\u202e", "\ufeff", "\u0301", "ß", "İ", "ſ", "Ａ", "٣", "½", "А", "中", "𝐀", "😀",
	}
	// awkwardValues keep JSON well formed.
	awkwardValues = []string{
		"null", "true", "false", "0", "-1", "1.5", "95", "1e308", "9223372036854775807", `""`, `" "`, `"NaN"`, `"\u0000"`, `"\ud800"`,
		"[]", "{}", "[null]", `{"a": {}}`, `"` + strings.Repeat("x", 300) + `"`,
	}
	token = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?[\pL\d.]+`)
)

type mutator struct {
	*rand.Rand
	seeds []string
}

func (m mutator) next() string {
	text := m.pick(m.seeds)
	for range 1 + m.IntN(3) {
		text = m.mutate(text)
	}
	return text
}

// mutate replaces a few bytes, or one word or JSON value.
func (m mutator) mutate(text string) string {
	from := m.IntN(len(text) + 1)
	to := min(len(text), from+m.IntN(3))
	switch m.IntN(6) {
	case 0, 1:
		return text[:from] + m.pick(awkward) + text[to:]
	case 2:
		return text[:from] + strings.Repeat(text[from:to], m.IntN(20)) + text[to:]
	case 3:
		from, to = m.tokenIn(text)
		return text[:from] + m.pick(awkwardValues) + text[to:]
	}
	donor := m.pick(m.seeds)
	start, end := m.tokenIn(donor)
	from, to = m.tokenIn(text)
	return text[:from] + donor[start:end] + text[to:]
}

func (m mutator) tokenIn(text string) (from, to int) {
	found := token.FindAllStringIndex(text, -1)
	if len(found) == 0 {
		return 0, len(text)
	}
	place := found[m.IntN(len(found))]
	return place[0], place[1]
}

func (m mutator) pick(texts []string) string { return texts[m.IntN(len(texts))] }
