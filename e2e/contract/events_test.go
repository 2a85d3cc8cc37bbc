package contract

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"buf.build/go/protovalidate"
	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// testEventsPage holds the tables of docs/events.md to the code and to the stack.
func testEventsPage(t *testing.T, w *world) {
	page, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "events.md"))
	require.NoError(t, err)
	js := testenv.ConnectJetStream(t, w.NATSURL)
	var subjects []subjectRow
	for _, cells := range tableUnder(string(page), "Subjects") {
		subjects = append(subjects, subjectRow{subject: strings.Replace(cells[0], "<consumer>", "*", 1), from: cells[2], to: cells[3], schema: cells[4]})
	}
	published := w.publishedSubjects()
	for _, subject := range slices.Concat(declaredSubjects(t), slices.Collect(maps.Keys(published))) {
		assert.True(t, slices.ContainsFunc(subjects, func(row subjectRow) bool { return server.SubjectsCollide(row.subject, subject) }), "%s is not listed", subject)
	}

	streams, durables := w.streamsAndDurables(js)
	assertSame(t, "a stream", streams, "on the page", joined(tableUnder(string(page), "Streams")))
	assertSame(t, "a durable", joined(durables), "on the page", joined(tableUnder(string(page), "Consumers")))
	for _, row := range subjects {
		row.checkProducers(t, published)
		row.checkConsumers(t, durables)
		row.checkSchema(t, js)
	}
}

type subjectRow struct{ subject, from, to, schema string }

// What the page says in place of services' names.
const (
	outsiders   = "other systems"
	anyConsumer = "any consumer"
	itsConsumer = "that consumer"
)

// unprovoked are the subjects that the journey does not bring about in an outbox: the last has no stream, and the rest wait for the clock or a failover.
var unprovoked = []string{
	"sender.id.claim_lapsed.v1", "sender.id.released.v1", "sender.id.delegate_expired.v1", "identity.verification.expiry.v1",
	"sender.id.corrected.v1", "sender.id.cache.invalidate",
}

func (row subjectRow) checkProducers(t *testing.T, published map[string][]string) {
	var producers []string
	for subject, services := range published {
		if server.SubjectsCollide(row.subject, subject) {
			producers = append(producers, services...)
		}
	}
	switch {
	case row.from == outsiders || slices.Contains(unprovoked, row.subject):
		assert.Empty(t, producers, row.subject)
	case row.from == anyConsumer:
		assert.NotEmpty(t, producers, row.subject)
	default:
		assertSame(t, "a producer of "+row.subject, producers, "on the page", strings.Split(row.from, ", "))
	}
}

func (row subjectRow) checkConsumers(t *testing.T, durables [][]string) {
	var consumers []string
	for _, durable := range durables {
		if server.SubjectsCollide(row.subject, durable[2]) {
			consumers = append(consumers, durable[1])
		}
	}
	// Replicas listen without a durable.
	listed := without(strings.Split(row.to, ", "), []string{"", itsConsumer, "registry replicas"})
	assert.ElementsMatch(t, slices.Compact(slices.Sorted(slices.Values(consumers))), listed, "the consumers of %s", row.subject)
}

// checkSchema allows no unknown field, so another event's schema would not do.
func (row subjectRow) checkSchema(t *testing.T, js jetstream.JetStream) {
	link := regexp.MustCompile(`^\[(.+)\]\(\.\./proto/(.+)\)$`).FindStringSubmatch(row.schema)
	require.NotNil(t, link, row.schema)
	schema, err := protoregistry.GlobalTypes.FindMessageByName(protoreflect.FullName("bonafide." + link[1]))
	require.NoError(t, err, link[1])
	assert.Equal(t, schema.Descriptor().ParentFile().Path(), link[2])
	if slices.Contains(unprovoked, row.subject) {
		return
	}
	var messages []*jetstream.RawStreamMsg
	testenv.Await(t, "a message on "+row.subject, func() bool {
		messages = testenv.Stored(t, js, row.subject)
		return len(messages) > 0
	})
	for _, message := range messages {
		event := schema.New().Interface()
		assert.NoError(t, protojson.Unmarshal(message.Data, event), row.subject)
		assert.NoError(t, protovalidate.Validate(event), row.subject)
	}
}

// tableUnder returns the cells of the table under a heading, without their backticks.
func tableUnder(page, heading string) (rows [][]string) {
	_, section, _ := strings.Cut(page, "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if strings.HasPrefix(line, "| `") {
			cells := strings.Split(strings.ReplaceAll(line, "`", ""), "|")
			for i := range cells {
				cells[i] = strings.TrimSpace(cells[i])
			}
			rows = append(rows, cells[1:len(cells)-1])
		}
	}
	return rows
}

func joined(rows [][]string) (lines []string) {
	for _, cells := range rows {
		lines = append(lines, strings.Join(cells, " | "))
	}
	return lines
}

// declaredSubjects finds the subjects that pkg/events names, provoked or not.
func declaredSubjects(t *testing.T) (subjects []string) {
	files, err := filepath.Glob(filepath.Join(harness.Root(t), "pkg", "events", "*.go"))
	require.NoError(t, err)
	for _, file := range files {
		source, err := os.ReadFile(file)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(`(?m)= "([a-z_]+(?:\.[a-z0-9_*>]+)+)"$`).FindAllSubmatch(source, -1) {
			subjects = append(subjects, string(match[1]))
		}
	}
	require.NotEmpty(t, subjects)
	return subjects
}

// publishedSubjects maps each subject in an outbox to the services that wrote it.
func (w *world) publishedSubjects() map[string][]string {
	ctx := w.T.Context()
	conn, err := pgx.Connect(ctx, w.PostgresURL)
	require.NoError(w.T, err)
	defer func() { _ = conn.Close(ctx) }()
	published := map[string][]string{}
	for name := range w.Services {
		outbox := pgx.Identifier{postgres.SchemaOf(name), "outbox"}.Sanitize()
		var exists bool
		var subjects []string
		require.NoError(w.T, conn.QueryRow(ctx, `SELECT to_regclass($1) IS NOT NULL`, outbox).Scan(&exists))
		if exists {
			require.NoError(w.T, conn.QueryRow(ctx, `SELECT array_agg(DISTINCT subject) FROM `+outbox).Scan(&subjects))
		}
		for _, subject := range subjects {
			published[subject] = append(published[subject], name)
		}
	}
	return published
}

// streamsAndDurables describes them as the page does. A durable is its name, its service and its subject.
func (w *world) streamsAndDurables(js jetstream.JetStream) (streams []string, durables [][]string) {
	ctx := w.T.Context()
	for info := range js.ListStreams(ctx).Info() {
		config := info.Config
		streams = append(streams, fmt.Sprintf("%s | %s | %.0f", config.Name, strings.Join(config.Subjects, ", "), config.MaxAge.Hours()/24))
		stream, err := js.Stream(ctx, config.Name)
		require.NoError(w.T, err)
		for consumer := range stream.ListConsumers(ctx).Info() {
			if name := consumer.Config.Durable; name != "" && !strings.HasSuffix(name, "-replay") {
				durables = append(durables, []string{name, w.serviceOf(name), consumer.Config.FilterSubject})
			}
		}
	}
	return streams, durables
}

// serviceOf finds who runs a durable by who reports its lag.
func (w *world) serviceOf(durable string) (owner string) {
	w.Await("a service to report the lag of "+durable, func() bool {
		for owner = range w.Services {
			if strings.Contains(w.metricsOf(owner), `bonafide_inbox_lag_events{consumer="`+durable+`"}`) {
				return true
			}
		}
		return false
	})
	return owner
}
