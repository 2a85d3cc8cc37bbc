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
		{"identity erasure", new(identityErasure)},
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

// forEachArea runs a step for each area, as a subtest.
func forEachArea(s *stack, stepName string, areas []namedArea, step func(area, *stack)) {
	s.t.Run(stepName, func(t *testing.T) {
		for _, a := range areas {
			t.Run(a.name, func(t *testing.T) { step(a.area, s.forArea(t, a.name)) })
		}
	})
}

// record notes the answers that the areas remember. It ends a test that has failed, whose data may be half made.
func record(s *stack, stepName string, areas []namedArea) {
	if s.t.Failed() {
		s.t.FailNow()
	}
	s.awaitEventsHandled()
	forEachArea(s, stepName, areas, func(_ area, s *stack) { s.recordAnswers() })
}

func compare(s *stack, stepName string, areas []namedArea) {
	s.awaitEventsHandled()
	forEachArea(s, stepName, areas, func(_ area, s *stack) { s.compareAnswers() })
}

func TestAReleasedFolderOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		released, current := r.binary(t), harness.Binary(t)
		awaitNoDailyWork(t)
		site, areas := newInstallation(t), newAreas()

		s := site.startRelease(released)
		forEachArea(s, "before", areas, area.before)
		record(s, "record", areas)
		// As deep as an area's subtest, so that a run of one area leaves it out.
		t.Run("tables", func(t *testing.T) {
			t.Run("filled", func(t *testing.T) { s.forArea(t, "").assertEveryTableHasRows() })
		})
		s.stop()

		s = site.start(current)
		compare(s, "compare", areas)
		forEachArea(s, "after", areas, area.after)
		record(s, "record again", areas)
		s.CLI("doctor").Expect(0)
		s.stop()

		s = site.start(current)
		compare(s, "compare after a restart", areas)
		s.newTenant("Restarted Ltd").importSender("RESTARTED")
		s.stop()
	})
}

// In a rolling upgrade, replicas of the release go on working after a new one has migrated the database.
func TestAReleaseWorksOnTheNewSchema(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		released, current := r.binary(t), harness.Binary(t)
		site, areas := newInstallation(t), newAreas()
		site.start(current).stop()

		s := site.startRelease(released)
		forEachArea(s, "before", areas, area.before)
		record(s, "record", areas)
		s.stop()
	})
}
