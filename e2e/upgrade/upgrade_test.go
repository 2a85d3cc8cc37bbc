package upgrade

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

var enabled = flag.Bool("upgrade", false, "run the tests that build released commits")

// area is one kind of stored data. It uses a tenant of its own, and nothing that
// another area made. Its fields carry ids and secrets from one step to the next.
type area interface {
	// before stores data through the release, and names the answers to remember.
	before(s *stack)
	// after uses that data through the new build, once all answers have been compared.
	after(s *stack)
}

type namedArea struct {
	name string
	area
}

func newAreas() []namedArea {
	return []namedArea{
		{"accounts", new(accounts)},
		{"console", new(consoleSession)},
		{"webhooks", new(webhooks)},
		{"registrations", new(registrations)},
		{"documents", new(documents)},
		{"proofs", new(proofs)},
		{"patterns", new(patterns)},
		{"imports", new(imports)},
		{"reputation", new(reputation)},
		{"identity", new(identity)},
		{"eidv", new(eidv)},
		{"deadletters", new(deadLetters)},
		{"events", new(eventStreams)},
		{"audit", new(auditChain)},
		{"exports", new(exports)},
	}
}

// forEachRelease runs a test once for each released commit.
func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	if !*enabled {
		t.Skip("run with make test-upgrade")
	}
	t.Parallel()
	for _, r := range releases {
		t.Run(r.name(), func(t *testing.T) {
			require.NoError(t, r.findIn(t.Context(), harness.Root(t)))
			test(t, r)
		})
	}
}

// forEachArea runs a step for each area, as a subtest. It ends the test if one fails,
// since the later steps would only fail for the same cause.
func forEachArea(s *stack, stepName string, areas []namedArea, step func(area, *stack)) {
	passed := s.t.Run(stepName, func(t *testing.T) {
		for _, a := range areas {
			t.Run(a.name, func(t *testing.T) { step(a.area, s.forArea(t, a.name)) })
		}
	})
	if !passed {
		s.t.FailNow()
	}
}

func compareAnswers(_ area, s *stack) { s.compareAnswers() }

func recordAnswers(_ area, s *stack) { s.recordAnswers() }

func TestAReleasedFolderOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		released, current := r.binary(t), harness.Binary(t)
		awaitNoDailyWork(t)
		site, areas := newInstallation(t), newAreas()

		s := site.startRelease(released)
		forEachArea(s, "before", areas, area.before)
		s.awaitEventsHandled()
		s.assertEveryTableHasRows()
		forEachArea(s, "record", areas, recordAnswers)
		s.stop()

		s = site.start(current)
		s.awaitEventsHandled()
		forEachArea(s, "compare", areas, compareAnswers)
		forEachArea(s, "after", areas, area.after)
		s.awaitEventsHandled()
		s.CLI("doctor").Expect(0)
		forEachArea(s, "record again", areas, recordAnswers)
		s.stop()

		s = site.start(current)
		s.awaitEventsHandled()
		forEachArea(s, "compare after a restart", areas, compareAnswers)
		s.newTenant("Restarted Ltd").importSender("RESTARTED")
		s.stop()
	})
}
