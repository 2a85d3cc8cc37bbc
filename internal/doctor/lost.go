package doctor

import "context"

func (e *exam) checkLostWrites(ctx context.Context, n *notes) {
	schemas := e.holding("lost_writes")
	for _, s := range schemas {
		var lost, restored int
		err := e.db.QueryRow(ctx, `SELECT count(*), count(*) FILTER (WHERE restored) FROM `+s.table("lost_writes")+` WHERE acknowledged_at IS NULL`).
			Scan(&lost, &restored)
		if queried(n, "the lost writes of "+s.Service, err) && lost > 0 {
			n.fail(s.Service+" has "+count(lost, "finding")+" of lost writes, and has put back "+count(restored, "finding"),
				"List them with `bonafide db lost`, redo the rest, and run it again with --acknowledge.")
		}
	}
	conclude(n, schemas, "no write is known to be lost")
}
