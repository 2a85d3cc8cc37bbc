package doctor

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Status is a finding's verdict.
type Status string

// The verdicts. Skipped means that the check could not be made from here.
const (
	OK      Status = "ok"
	Warning Status = "warn"
	Failed  Status = "fail"
	Skipped Status = "skip"
)

// Finding is one thing that was seen.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	// Fix says what to do about a warning or a failure.
	Fix string `json:"fix,omitempty"`
}

// Report is what an examination found.
type Report struct {
	Failures int       `json:"failures"`
	Warnings int       `json:"warnings"`
	Findings []Finding `json:"findings"`
}

// NewReport counts findings.
func NewReport(findings ...Finding) Report {
	report := Report{Findings: findings}
	for _, finding := range findings {
		switch finding.Status {
		case Failed:
			report.Failures++
		case Warning:
			report.Warnings++
		}
	}
	return report
}

// notes collects one check's findings.
type notes struct {
	check    string
	findings []Finding
}

func (n *notes) add(status Status, detail, fix string) {
	// Drivers give a line to each address that they tried.
	n.findings = append(n.findings, Finding{n.check, status, strings.Join(strings.Fields(detail), " "), fix})
}

func (n *notes) ok(format string, args ...any)   { n.add(OK, fmt.Sprintf(format, args...), "") }
func (n *notes) skip(format string, args ...any) { n.add(Skipped, fmt.Sprintf(format, args...), "") }
func (n *notes) warn(detail, fix string)         { n.add(Warning, detail, fix) }
func (n *notes) fail(detail, fix string)         { n.add(Failed, detail, fix) }

// otherwise is ok for a check that has found nothing wrong.
func (n *notes) otherwise(format string, args ...any) {
	if !slices.ContainsFunc(n.findings, func(f Finding) bool { return f.Status == Warning || f.Status == Failed }) {
		n.ok(format, args...)
	}
}

// count returns "1 key" or "2 keys".
func count[Number ~int | ~int64 | ~uint64](n Number, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// span says how long something is, in one unit.
func span(d time.Duration) string {
	switch d = d.Abs(); {
	case d < 2*time.Minute:
		return count(int(d.Seconds()), "second")
	case d < 2*time.Hour:
		return count(int(d.Minutes()), "minute")
	case d < 48*time.Hour:
		return count(int(d.Hours()), "hour")
	}
	return count(int(d.Hours()/24), "day")
}
