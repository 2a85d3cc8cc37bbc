package audit

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const (
	verifyPage  = 5000
	maxProblems = 100
)

// Report is the result of walking the chain.
type Report struct {
	Intact  bool  `json:"intact"`
	Entries int64 `json:"entries"`
	// Head is the chain's end, as SEQ:HASH. Kept somewhere else and given to a
	// later check, it also exposes a chain that was rewritten from end to end.
	Head string `json:"head"`
	// Problems holds the first hundred.
	Problems []Problem `json:"problems"`
}

// Problem is a place where the chain is broken.
type Problem struct {
	Seq     int64  `json:"seq"`
	Message string `json:"message"`
}

// Verify walks the whole chain. anchor is the Head of an earlier Report, or "".
func Verify(ctx context.Context, db *postgres.DB, anchor string) (Report, error) {
	report := Report{Problems: []Problem{}}
	err := db.InSnapshot(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		if err := report.checkAnchor(ctx, queries, anchor); err != nil {
			return err
		}
		last, err := report.walk(ctx, queries)
		if err != nil {
			return err
		}
		head, err := queries.HeadGet(ctx)
		switch {
		case err != nil:
			return err
		case head.AuditSeq > last.Seq:
			report.removed(last.Seq+1, head.AuditSeq)
		case head.AuditSeq < last.Seq:
			report.add(head.AuditSeq+1, "was added outside the chain")
		case !bytes.Equal(head.AuditHash, last.Hash):
			report.add(last.Seq, "was altered")
		}
		report.Head = fmt.Sprintf("%d:%x", last.Seq, last.Hash)
		return nil
	})
	report.Intact = len(report.Problems) == 0
	return report, err
}

func (r *Report) walk(ctx context.Context, queries *store.Queries) (last store.AuditLog, err error) {
	for {
		rows, err := queries.AuditAfter(ctx, store.AuditAfterParams{After: last.Seq, RowLimit: verifyPage})
		if err != nil || len(rows) == 0 {
			return last, err
		}
		for _, row := range rows {
			if row.Seq != last.Seq+1 {
				r.removed(last.Seq+1, row.Seq-1)
			} else if !bytes.Equal(row.Hash, link(last.Hash, row)) {
				r.add(row.Seq, "was altered, or the hash before it was")
			}
			last = row
			r.Entries++
		}
	}
}

func (r *Report) checkAnchor(ctx context.Context, queries *store.Queries, anchor string) error {
	if anchor == "" {
		return nil
	}
	seqText, hashText, found := strings.Cut(strings.TrimSpace(anchor), ":")
	seq, seqErr := strconv.ParseInt(seqText, 10, 64)
	expected, hashErr := hex.DecodeString(hashText)
	if !found || seqErr != nil || hashErr != nil {
		return apierror.InvalidField("anchor", "must be the head of an earlier check, in the form SEQ:HASH")
	}
	actual, err := queries.AuditHash(ctx, seq)
	if err != nil && !postgres.IsNoRows(err) {
		return err
	}
	if !bytes.Equal(actual, expected) {
		r.add(seq, "is not the anchor, so the chain was rewritten or cut short")
	}
	return nil
}

func (r *Report) removed(first, last int64) {
	if first == last {
		r.add(first, "was removed")
	} else {
		r.add(first, fmt.Sprintf("was removed, and so were those after it up to %d", last))
	}
}

func (r *Report) add(seq int64, what string) {
	if len(r.Problems) < maxProblems {
		r.Problems = append(r.Problems, Problem{Seq: seq, Message: fmt.Sprintf("entry %d %s", seq, what)})
	}
}
