package faults

import (
	"context"
	"errors"
	"time"
)

// passADay makes the daily export and the daily recompute due, by moving their
// earlier runs into the past. The services have no clock that a test could move.
func (c *cluster) passADay(ctx context.Context) error {
	// Each run goes to a day of its own, before all the others.
	_, err := c.db.Exec(ctx, `
		UPDATE regulator_exporter.schedule SET started_at = now() - interval '10 years';
		UPDATE regulator_exporter.exports SET scheduled_for = scheduled_for - make_interval(days => 1000 - (
			SELECT count(scheduled_for)::int FROM regulator_exporter.exports)) WHERE scheduled_for > now() - interval '2 days';
		UPDATE reputation_worker.recomputes SET due_at = due_at - make_interval(days => 1000 - (
			SELECT count(due_at)::int FROM reputation_worker.recomputes)) WHERE due_at > now() - interval '2 days'`)
	return err
}

// dailyJobsBegun says which of the runs that passADay made due has yet to be taken up.
func (c *cluster) dailyJobsBegun(ctx context.Context) error {
	var export, recompute bool
	err := c.db.QueryRow(ctx, `SELECT
		EXISTS (SELECT FROM regulator_exporter.exports WHERE scheduled_for > now() - interval '2 days'),
		EXISTS (SELECT FROM reputation_worker.recomputes WHERE due_at > now() - interval '2 days')`).Scan(&export, &recompute)
	return errors.Join(err, unless(export, "the daily export has not begun"), unless(recompute, "the daily recompute has not begun"))
}

// checkSchedules compares each job's effects with its runs. checkExports has done
// so for the daily export.
func (k *checker) checkSchedules(ctx context.Context) error {
	type entry struct {
		At      time.Time
		Trigger string
	}
	runs, runsErr := column[time.Time](ctx, k.cluster, `SELECT finished_at FROM reputation_worker.recomputes WHERE due_at IS NOT NULL AND finished_at > $1`, k.began)
	history, historyErr := list[entry](ctx, k, k.adminKey, adminSenders+"/"+k.steady.id+"/reputation/history")
	if err := errors.Join(runsErr, historyErr); err != nil {
		return err
	}
	scored := 0
	for _, e := range history {
		if e.Trigger == "DAILY_CRON" && e.At.After(k.began) {
			scored++
		}
	}
	if scored != len(runs) {
		k.report(jobNotOnce, "%d daily recomputes scored %s %d times", len(runs), k.steady.value, scored)
	}

	// Both registry replicas schedule this each minute, and again whenever one takes the lead.
	// A job's minute is worked out a moment before it is written, hence the margin.
	var jobs, minutes int
	err := k.db.QueryRow(ctx, `
		SELECT count(*), coalesce(floor(extract(epoch FROM max(scheduled_at) + '5s') / 60) - floor(extract(epoch FROM min(scheduled_at) - interval '5s') / 60) + 1, 0)::int
		FROM sender_registry.river_job WHERE args->>'name' = 'lapse claims' AND state = 'completed'`).Scan(&jobs, &minutes)
	if err == nil && (jobs == 0 || jobs > minutes) {
		k.report(jobNotOnce, "claims were lapsed %d times in %d minutes", jobs, minutes)
	}
	return err
}
