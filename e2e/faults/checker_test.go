package faults

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

// breach names a promise that was not kept.
type breach string

const (
	lostWrite    breach = "an acknowledged write was lost"
	lostEvent    breach = "an event was lost"
	secondEffect breach = "an effect happened twice"
	staleAnswer  breach = "a suspended sender was ACTIVE for too long"
	brokenAudit  breach = "the audit log is not whole"
	jobNotOnce   breach = "a scheduled job did not run once"
	notRecovered breach = "the cluster did not recover"
	failedVerify breach = "a rolling restart failed a Verify call"
)

// findings holds the evidence for each breach.
type findings map[breach][]string

func (f findings) String() string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(f)) {
		fmt.Fprintf(&text, "%s (%d):\n  %s\n", name, len(f[name]), strings.Join(f[name][:min(len(f[name]), 3)], "\n  "))
	}
	return text.String()
}

// checker compares the cluster with the clients' record, while they rest.
type checker struct {
	*workload
	reader *caller
	// began is when the cluster was first quiet, and durables the consumers it had then.
	began    time.Time
	durables []durable
	// anchor is the head of the audit chain at the last check.
	anchor string

	found findings
	// published counts the different events on each subject that are about the same thing.
	published map[string]map[string]int
}

func newChecker(ctx context.Context, w *workload) (*checker, error) {
	k := &checker{workload: w, reader: w.newCaller()}
	err := inTurn(ctx,
		func(ctx context.Context) error { return w.reportDelivery(ctx, k.reader) },
		func(ctx context.Context) error { return await(ctx, "the cluster to be healthy", w.healthy) },
		func(ctx context.Context) error {
			return await(ctx, "the cluster to be quiet", func(ctx context.Context) error {
				backlogs, err := w.backlogs(ctx)
				k.durables = slices.Collect(maps.Keys(backlogs))
				known, knownErr := column[string](ctx, w.cluster, `SELECT value FROM reputation_worker.senders WHERE id = $1`, w.steady.id)
				return errors.Join(err, knownErr, unless(len(known) == 1, "the worker has not heard of the senders"), k.quiet(ctx))
			})
		})
	k.began = time.Now()
	return k, err
}

func (k *checker) report(name breach, format string, args ...any) {
	k.found[name] = append(k.found[name], fmt.Sprintf(format, args...))
}

// check waits for the work in hand to end, and then looks once.
func (k *checker) check(ctx context.Context, healed time.Time) findings {
	k.found = findings{}
	for _, failure := range k.record.failures {
		k.report(notRecovered, "%v", failure)
	}
	err := await(ctx, "the cluster to come to rest", func(ctx context.Context) error {
		return inTurn(ctx, k.quiet, k.healthy, func(ctx context.Context) error { return k.scheduling(ctx, healed) })
	})
	if err == nil {
		err = inTurn(ctx, k.readStreams, k.checkSenders, k.checkReplicas, k.checkAudit, k.checkScore, k.checkIdentity, k.checkCustomers, k.checkExports, k.checkSchedules)
	}
	if err != nil {
		k.report(notRecovered, "%v", err)
	}
	k.checkFreshness()
	k.checkRouting()
	return k.found
}

// compare reports what the clients were told of and is missing, and what is there beyond it.
func (k *checker) compare(what string, acknowledged, stored []string) {
	surplus := map[string]int{}
	for _, id := range stored {
		surplus[id]++
	}
	for _, id := range acknowledged {
		surplus[id]--
	}
	for id, n := range surplus {
		if n < 0 {
			k.report(lostWrite, "%s %s is missing", what, id)
		} else if n > 0 {
			k.report(secondEffect, "%s %s is there, and no client was told of it", what, id)
		}
	}
}

// list returns every item of a paged list.
func list[Item any](ctx context.Context, k *checker, key, path string) (items []Item, _ error) {
	for cursor := ""; ; {
		// The identity routes wrap their pages, and the others do not.
		reply, err := get[struct {
			rest.Page[Item]
			Data *rest.Page[Item]
		}](ctx, k.reader, key, path+"?limit=200&cursor="+url.QueryEscape(cursor))
		page := reply.Page
		if reply.Data != nil {
			page = *reply.Data
		}
		if items, cursor = append(items, page.Items...), page.NextCursor; err != nil || cursor == "" {
			return items, err
		}
	}
}

func each[Item, Field any](items []Item, field func(Item) Field) []Field {
	picked := make([]Field, len(items))
	for i, item := range items {
		picked[i] = field(item)
	}
	return picked
}

func (k *checker) checkSenders(ctx context.Context) error {
	stored, err := list[registration](ctx, k, k.adminKey, adminSenders)
	if err != nil {
		return err
	}
	k.compare("the registration", each(k.record.senders, func(s *sender) string { return s.id }), each(stored, func(r registration) string { return r.ID }))
	for _, s := range k.record.senders {
		switch i := slices.IndexFunc(stored, func(r registration) bool { return r.ID == s.id }); {
		case i < 0:
		case stored[i].Version > len(s.changes):
			k.report(secondEffect, "%s is at version %d after %d changes", s.value, stored[i].Version, len(s.changes))
		case stored[i].Version < len(s.changes) || stored[i].State != s.state():
			k.report(lostWrite, "%s is %s at version %d, not %s at %d", s.value, stored[i].State, stored[i].Version, s.state(), len(s.changes))
		}
		for i, c := range s.changes {
			k.expectEvent("sender.id."+c.action+".v1", fmt.Sprint(s.id, "@", i+1))
		}
	}
	return nil
}

// checkReplicas has each replica come to agree with the record.
func (k *checker) checkReplicas(ctx context.Context) (err error) {
	for replica, n := range k.registries {
		err = errors.Join(err, await(ctx, n.name+" to catch up", func(ctx context.Context) error {
			answers, err := k.probe(ctx, replica)
			for s, answer := range answers {
				err = errors.Join(err, unless(answer.GetStatus().String() == "REGISTRY_STATUS_"+s.state(), "%s is %s, not %s", s.value, answer.GetStatus(), s.state()))
			}
			return err
		}))
	}
	return err
}

func (k *checker) checkAudit(ctx context.Context) error {
	chain, err := get[struct {
		Intact   bool
		Head     string
		Problems []struct{ Message string }
	}](ctx, k.reader, k.adminKey, "/v1/admin/audit/verify?anchor="+url.QueryEscape(k.anchor))
	if err != nil {
		return err
	}
	if k.anchor = chain.Head; !chain.Intact {
		k.report(brokenAudit, "%v", chain.Problems)
	}
	// The anchor vouches for the entries that an earlier check has read.
	for _, s := range k.record.senders {
		if s.audited == len(s.changes) {
			continue
		}
		trail, err := list[struct{ Action string }](ctx, k, k.adminKey, adminSenders+"/"+s.id+"/audit")
		if err != nil {
			return err
		}
		logged, made := each(trail, func(entry struct{ Action string }) string { return entry.Action }), each(s.changes, func(c change) string { return c.action })
		if s.audited = len(made); made[0] == "submitted" {
			made = slices.Insert(made, 1, "document_added")
		}
		if !slices.Equal(logged, made) {
			k.report(brokenAudit, "%s had the changes %v, and has the entries %v", s.value, made, logged)
		}
	}
	return nil
}

// checkScore follows the delivery reports through the worker and back to the registry.
func (k *checker) checkScore(ctx context.Context) error {
	var counted int64
	err := await(ctx, "the factors of a score", func(ctx context.Context) error {
		reputation, err := k.lookups(0).GetReputation(ctx, &senderv1.GetReputationRequest{SenderId: k.scored.value, IncludeTrend: true})
		counted = reputation.GetFactors().GetSubmittedCount()
		return errors.Join(err, unless(reputation.GetFactors() != nil, "they were left out"))
	})
	switch {
	case err != nil:
	case counted < k.record.submitted:
		k.report(lostEvent, "the score counts %d of the %d messages that were reported", counted, k.record.submitted)
	case counted > k.record.submitted:
		k.report(secondEffect, "the score counts %d messages, and %d were reported", counted, k.record.submitted)
	}
	return err
}

func (k *checker) checkIdentity(ctx context.Context) error {
	type item struct{ VerificationID, DLQID string }
	verifications, verificationsErr := list[item](ctx, k, k.tenantKey, "/api/v1/identity/verifications")
	// The operator's list also has poison events, of which there should be none.
	letters, lettersErr := list[item](ctx, k, k.adminKey, "/v1/admin/dlq")
	if err := errors.Join(verificationsErr, lettersErr); err != nil {
		return err
	}
	k.compare("the verification", k.record.verifications, each(verifications, func(v item) string { return v.VerificationID }))
	k.compare("the dead letter", k.record.deadLetters, each(letters, func(v item) string { return v.DLQID }))
	for _, id := range k.record.verifications {
		k.expectEvent(events.VerificationCompleted, id)
	}
	for _, id := range k.record.deadLetters {
		k.expectEvent(events.RequestFailed, id)
	}
	return nil
}

func (k *checker) checkCustomers(ctx context.Context) error {
	type stored struct {
		ID string `json:"check_id"`
	}
	for _, c := range k.record.checks {
		party, err := get[struct{ Checks []stored }](ctx, k.reader, k.tenantKey, "/kyc/parties/"+c.party)
		if err != nil && !apiclient.HasCode(err, "NOT_FOUND") {
			return err
		}
		k.compare("the check", []string{c.id}, each(party.Checks, func(s stored) string { return s.ID }))
		k.expectEvent(events.VerificationCompleted, c.id)
		if c.status == "VERIFIED" {
			k.expectEvent(events.KYCIdentityVerified, c.party)
		}
	}
	return nil
}

func (k *checker) checkExports(ctx context.Context) error {
	exports, err := list[struct{ ExportID, State, Day string }](ctx, k, k.adminKey, "/v1/admin/exports")
	if err != nil {
		return err
	}
	var onDemand []string
	for _, export := range exports {
		if export.Day == "" {
			onDemand = append(onDemand, export.ExportID)
		}
		if export.State != "DELIVERED" {
			k.report(notRecovered, "the export %s is %s", export.ExportID, export.State)
		}
		k.expectEvent(events.RegulatorExported, export.ExportID)
	}
	k.compare("the export", k.record.exports, onDemand)
	return nil
}
