package main

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// filterText is a filter's flag. It refuses a blank, which is what a script's unset
// variable gives, and which would otherwise match everything.
type filterText string

func (t *filterText) Type() string   { return "string" }
func (t *filterText) String() string { return string(*t) }

func (t *filterText) Set(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("must not be blank; leave the flag out to match everything")
	}
	*t = filterText(text)
	return nil
}

// moment is a flag that takes a time, a date or an age. Without a zone it is UTC.
type moment struct{ at time.Time }

func (m *moment) Type() string   { return "when" }
func (m *moment) String() string { return timeText(m.at) }

func (m *moment) Set(text string) error {
	text = strings.TrimSpace(text)
	amount, unit := strings.ToLower(text), time.Duration(1)
	if days, inDays := strings.CutSuffix(amount, "d"); inDays {
		amount, unit = days+"h", 24
	}
	if age, err := time.ParseDuration(amount); err == nil && age >= 0 && age*unit/unit == age {
		m.at = time.Now().Add(-age * unit)
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, strings.Replace(strings.ToUpper(text), " ", "T", 1)); err == nil && !at.IsZero() {
			m.at = at
			return nil
		}
	}
	return errors.New("must be a time such as 2026-04-21T09:30:00Z, a date, or an age such as 90m or 2d")
}

// complete offers a flag's values to the shell.
func complete(cmd *cobra.Command, flag string, values ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
