package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
)

func (r *run) importRegister(ctx context.Context) error {
	var took time.Duration
	err := r.profiled(ctx, r.writer, "import", func() (err error) {
		took, err = r.importRows(ctx, 0, r.register.size)
		return err
	})
	if err != nil {
		return err
	}
	peak, err := r.writer.peakMegabytes()
	if err != nil {
		return err
	}
	allowed := 90 * time.Second * time.Duration(r.register.size) / 1_000_000
	judge("Importing them", fmt.Sprintf("%s, in %.0f MB", seconds(took), peak), "≤ "+seconds(allowed), took <= allowed)

	began := time.Now()
	err = await(ctx, 200*time.Millisecond, func() (drained bool, err error) {
		err = r.db.QueryRow(ctx, `SELECT NOT EXISTS (SELECT FROM sender_registry.outbox WHERE published_at IS NULL)`).Scan(&drained)
		return drained, err
	})
	note("Publishing the rest of their events", seconds(time.Since(began)))
	// Left to Postgres, this work would fall in the middle of some measurement.
	for _, chore := range []string{`VACUUM ANALYZE`, `CHECKPOINT`} {
		_, choreErr := r.db.Exec(ctx, chore)
		err = errors.Join(err, choreErr)
	}
	return err
}

func (r *run) importRows(ctx context.Context, from, to int) (time.Duration, error) {
	var csv bytes.Buffer
	if err := r.register.writeCSV(&csv, from, to); err != nil {
		return 0, err
	}
	began := time.Now()
	report, err := apiclient.Upload[struct{ Imported int }](ctx, r.admin, "/v1/admin/sender-ids/import", csv.Bytes())
	if err == nil && report.Imported != to-from {
		err = fmt.Errorf("%d of %d rows were imported", report.Imported, to-from)
	}
	return time.Since(began), err
}

func (r *run) startReader(ctx context.Context) error {
	began := time.Now()
	r.reader = newRegistry()
	if err := r.serveRegistry(ctx, r.reader); err != nil {
		return err
	}
	took := time.Since(began)
	judge("A replica, from start to ready", seconds(took), "≤ 5 s", took <= 5*time.Second)
	return nil
}

func (r *run) export(ctx context.Context) error {
	keyPath := filepath.Join(r.dir, "export-key.pem")
	keygen, err := r.command(ctx, "regulator-exporter", "export", "create-key", keyPath)
	if err != nil {
		return err
	}
	if said, err := keygen.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, said)
	}
	exporter, err := r.serve(ctx, "regulator-exporter", r.exporterAddress,
		"BONAFIDE_EXPORTER_LISTEN="+r.exporterAddress, "BONAFIDE_EXPORTER_REGISTRY_URL=http://"+r.reader.address, "BONAFIDE_EXPORTER_SIGNER_KEY_PATH="+keyPath)
	if err != nil {
		return err
	}
	defer exporter.stop()

	var copies, exports []time.Duration
	for range rounds {
		copied, err := r.copyToFile(ctx)
		if err != nil {
			return err
		}
		exported, err := r.exportAll(ctx)
		if err != nil {
			return err
		}
		copies, exports = append(copies, copied), append(exports, exported)
	}
	copied, exported := percentile(copies, 50), percentile(exports, 50)
	judge("Exporting and signing them as CSV", fmt.Sprintf("%s: %.1f × a COPY's %s", seconds(exported), exported.Seconds()/copied.Seconds(), seconds(copied)), "≤ 4 ×", exported <= 4*copied)
	return nil
}

func (r *run) copyToFile(ctx context.Context) (time.Duration, error) {
	conn, err := r.db.Acquire(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Release()
	file, err := os.Create(filepath.Join(r.dir, "copy.csv"))
	if err != nil {
		return 0, err
	}
	began, buffered := time.Now(), bufio.NewWriterSize(file, 1<<16)
	_, err = conn.Conn().PgConn().CopyTo(ctx, buffered, `COPY sender_registry.sender_ids (
		value, type, category, org_name, level, state, first_submitted_at, kyc_approved_at, verified_at, suspended_at, revoked_at) TO STDOUT (FORMAT csv)`)
	err = errors.Join(err, buffered.Flush(), file.Sync(), file.Close())
	return time.Since(began), err
}

func (r *run) exportAll(ctx context.Context) (time.Duration, error) {
	type export struct {
		ExportID, State string
		RowCount        int
	}
	began := time.Now()
	requested, err := apiclient.Post[export](ctx, r.admin, "/v1/admin/sender-ids/export",
		map[string]string{"from": "2000-01-01T00:00:00Z", "to": began.UTC().Format(time.RFC3339), "format": "csv"})
	if err != nil {
		return 0, err
	}
	err = await(ctx, 20*time.Millisecond, func() (bool, error) {
		current, err := apiclient.Get[export](ctx, r.admin, "/v1/admin/exports/"+requested.ExportID)
		if err == nil && current.State != "QUEUED" && current.RowCount != r.register.size {
			err = fmt.Errorf("the export is %s with %d rows", current.State, current.RowCount)
		}
		return current.State != "QUEUED", err
	})
	return time.Since(began), err
}
