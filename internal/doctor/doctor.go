// Package doctor says what is unreachable, behind or misconfigured in a deployment,
// and what to do about it. It only reads.
package doctor

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
)

// Target is what to examine.
type Target struct {
	Settings *settings.Settings
	// UnknownVariables are those that Settings.Load returned.
	UnknownVariables []string
	// Services has the addresses of each service's replicas, by its name.
	Services map[string][]string
	// Local marks a `bonafide up`, where the sandbox and plain connections are expected.
	Local bool
	// Starting names the services that are meant to start from exactly these settings.
	Starting []string
	// Skip names checks to leave out.
	Skip []string
	// Timeout is how long one check may take.
	Timeout time.Duration
}

// exam is one examination. The checks share it, and do not change it.
type exam struct {
	Target
	// db is nil if Postgres is out of reach, and dbErr then says why.
	db      *postgres.DB
	dbErr   error
	schemas []schema
}

var checks = []struct {
	name    string
	run     func(*exam, context.Context, *notes)
	needsDB bool
}{
	{"settings", (*exam).checkSettings, false},
	{"certificates", (*exam).checkCertificateFiles, false},
	{"postgres", (*exam).checkPostgres, false},
	{"roles", (*exam).checkRoles, true},
	{"migrations", (*exam).checkMigrations, true},
	{"outbox", (*exam).checkOutboxes, true},
	{"lost-writes", (*exam).checkLostWrites, true},
	{"jobs", (*exam).checkJobs, true},
	{"nats", (*exam).checkNATS, false},
	{"redis", (*exam).checkRedis, false},
	{"blobs", (*exam).checkBlobs, false},
	{"wrapping-key", (*exam).checkWrappingKey, false},
	{"signing-key", (*exam).checkSigningKey, false},
	{"issuer", (*exam).checkIssuer, false},
	{"services", (*exam).checkServices, false},
}

// Checks lists the checks' names, in the order of their findings.
func Checks() (names []string) {
	for _, check := range checks {
		names = append(names, check.name)
	}
	return names
}

// Examine runs the checks side by side, so that a silent server holds up only its own.
func Examine(ctx context.Context, target Target) Report {
	cfg := target.Settings
	cfg.Host.Log = slog.New(slog.DiscardHandler)
	shared, err := cfg.WithCerts()
	if err != nil {
		return NewReport(Finding{"certificates", Failed, err.Error(), "Put the files right. Nothing else can be checked without them."})
	}
	cfg.Config = shared

	e := &exam{Target: target}
	if e.db, e.dbErr = e.openDatabase(ctx); e.dbErr == nil {
		defer e.db.Close()
	}
	all := make([]notes, len(checks))
	var running sync.WaitGroup
	for i, check := range checks {
		all[i].check = check.name
		switch {
		case slices.Contains(target.Skip, check.name):
			all[i].skip("left out, as asked")
		case check.needsDB && e.db == nil:
			all[i].skip("Postgres is out of reach")
		default:
			running.Go(func() {
				ctx, cancel := context.WithTimeout(ctx, target.Timeout)
				defer cancel()
				check.run(e, ctx, &all[i])
			})
		}
	}
	running.Wait()

	var findings []Finding
	hide := redactor(cfg)
	for _, n := range all {
		for _, finding := range n.findings {
			finding.Detail, finding.Fix = hide(finding.Detail), hide(finding.Fix)
			findings = append(findings, finding)
		}
	}
	return NewReport(findings...)
}
