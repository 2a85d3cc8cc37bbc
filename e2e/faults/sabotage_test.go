package faults

import (
	"context"
	"fmt"

	"github.com/bonafide-trust/bonafide/pkg/events"
)

// These two break a promise on purpose, to show that the checker would notice. They
// work in the database, so the product needs no test mode.
var (
	// brokenRelay has events count as published that were never sent.
	brokenRelay = sabotage("break the relay", "BEFORE INSERT ON sender_registry.outbox", `NEW.published_at = now()`)
	// brokenInbox has a consumer forget each id as it records it.
	brokenInbox = sabotage("break the inbox", "AFTER INSERT ON reputation_worker.inbox",
		`DELETE FROM reputation_worker.inbox WHERE (consumer, event_id) = (NEW.consumer, NEW.event_id)`)
)

// sabotage has a trigger run a statement for each row, while the canary is suspended and a report is read twice.
func sabotage(name, when, statement string) fault {
	return fault{name, func(ctx context.Context, r *trial) error {
		execute := func(sql string) func(context.Context) error {
			return func(ctx context.Context) error {
				_, err := r.db.Exec(ctx, sql)
				return err
			}
		}
		// Copies that share a batch count once even without the inbox, so these are read apart.
		report := r.newReport(r.newCaller())
		return inTurn(ctx, execute(fmt.Sprintf(`
			CREATE FUNCTION sabotage() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN %s; RETURN NEW; END $$;
			CREATE TRIGGER sabotage %s FOR EACH ROW EXECUTE FUNCTION sabotage()`, statement, when)),
			report, r.awaitReportsRead, report, r.hold, r.awaitSuspension, r.awaitReportsRead, execute(`DROP FUNCTION sabotage CASCADE`))
	}}
}

// awaitReportsRead waits until the worker has handled the delivery reports so far.
func (r *trial) awaitReportsRead(ctx context.Context) error {
	return await(ctx, "the delivery reports to be read", func(ctx context.Context) error {
		consumer, err := r.js.Consumer(ctx, events.DeliveryStream.Name, "sid-reputation-delivery")
		if err != nil {
			return err
		}
		info := consumer.CachedInfo()
		return unless(info.NumPending == 0 && info.NumAckPending == 0, "some are not")
	})
}
