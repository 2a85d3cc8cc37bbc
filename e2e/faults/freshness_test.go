package faults

import (
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// bounds say how long after a suspension a replica may go on answering ACTIVE.
type bounds struct {
	// fresh is for an answer that is not marked stale.
	fresh time.Duration
	// stale is for a replica that has lost Postgres, and isolated for one that has lost NATS too.
	stale, isolated time.Duration
}

// promised are the product's defaults.
var promised = bounds{fresh: 5 * time.Second, stale: 300 * time.Second, isolated: 30 * time.Second}

// lag is an ACTIVE answer about a sender whose suspension had been acknowledged.
type lag struct {
	probe   probe
	sender  *sender
	by      time.Duration
	allowed time.Duration
}

// lags needs no tolerance. It measures from the suspension's reply to the probe's
// request, and drops a probe that a reactivation might have overtaken, so a slow
// machine can only make a lag look shorter.
func (r *record) lags(b bounds) (found []lag) {
	for _, p := range r.probes {
		for _, s := range p.active {
			begun := sort.Search(len(s.changes), func(i int) bool { return s.changes[i].from.After(p.to) })
			if begun == 0 {
				continue
			}
			if last := s.changes[begun-1]; last.state == "SUSPENDED" && last.to.Before(p.from) {
				found = append(found, lag{probe: p, sender: s, by: p.from.Sub(last.to), allowed: r.allowance(b, p, last)})
			}
		}
	}
	return found
}

func (r *record) allowance(b bounds, p probe, suspension change) time.Duration {
	isolated := slices.ContainsFunc(r.isolations, func(i isolation) bool {
		return i.replica == p.replica && p.from.Sub(i.from) > b.isolated && (i.to.IsZero() || p.to.Before(i.to))
	})
	switch {
	case suspension.via == p.replica:
		return 0
	case !p.stale:
		return b.fresh
	case isolated:
		return b.isolated
	default:
		return b.stale
	}
}

func (k *checker) checkFreshness() {
	for _, l := range k.record.lags(k.bounds) {
		if l.by > l.allowed {
			k.report(staleAnswer, "%s answered ACTIVE for %s %s after its suspension, where %s is allowed", k.registries[l.probe.replica].name, l.sender.value, l.by, l.allowed)
		}
	}
}

func (k *checker) checkRouting() {
	for _, m := range k.record.misses {
		if slices.ContainsFunc(k.record.rolls, m.overlaps) {
			k.report(failedVerify, "at %s: %v", m.from.Format(time.TimeOnly), m.cause)
		}
	}
}

func TestTheCheckerKnowsAnAnswerThatIsTooOld(t *testing.T) {
	zero := time.Now()
	during := func(from, to int) span {
		return span{zero.Add(time.Duration(from) * time.Second), zero.Add(time.Duration(to) * time.Second)}
	}
	s := &sender{changes: []change{
		{span: during(0, 1), state: "ACTIVE"},
		{span: during(9, 10), state: "SUSPENDED", via: 0},
		{span: during(1000, 1010), state: "ACTIVE"},
	}}
	for name, c := range map[string]struct {
		probe  probe
		tooOld bool
	}{
		"while the suspension is on its way":   {probe{span: during(9, 20), replica: 0}, false},
		"from the replica that took it":        {probe{span: during(11, 12), replica: 0}, true},
		"from another, at the bound":           {probe{span: during(15, 99), replica: 1}, false},
		"from another, past the bound":         {probe{span: during(16, 17), replica: 1}, true},
		"stale, at the bound":                  {probe{span: during(310, 311), replica: 1, stale: true}, false},
		"stale, past the bound":                {probe{span: during(311, 312), replica: 1, stale: true}, true},
		"isolated, at the bound":               {probe{span: during(40, 41), replica: 2, stale: true}, false},
		"isolated, past the bound":             {probe{span: during(41, 42), replica: 2, stale: true}, true},
		"no longer isolated":                   {probe{span: during(99, 101), replica: 2, stale: true}, false},
		"while the reactivation is on its way": {probe{span: during(999, 1001), replica: 1}, false},
	} {
		c.probe.active = []*sender{s}
		r := record{probes: []probe{c.probe}, isolations: []isolation{{during(5, 100), 2}}}
		assert.Equal(t, c.tooOld, slices.ContainsFunc(r.lags(promised), func(l lag) bool { return l.by > l.allowed }), name)
	}
}
