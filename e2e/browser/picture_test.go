package browser

import (
	"flag"
	"net/http"
	"os"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

var picturePath = flag.String("picture", "", "where to write the manual's picture of the console")

// TestPicture retakes docs/console.png.
func TestPicture(t *testing.T) {
	if *picturePath == "" {
		t.Skip("pass -picture FILE to retake the manual's picture")
	}
	w := newWorld(t)
	s := w.active("LANTERN", "Lantern Books Ltd")
	w.As(w.Keys.Tenant).Send(http.MethodPut, s.path()+"/delegates/"+w.OtherTenantID, "{}").Expect(http.StatusOK)

	// A new stack has no past, so one is made up: steady growth, an incident, and recovery.
	db, err := pgx.Connect(t.Context(), w.PostgresURL)
	require.NoError(t, err)
	_, err = db.Exec(t.Context(), `
		INSERT INTO reputation_worker.reputation_history (sender_id, sequence, at, previous_score, score, trigger)
		SELECT $1, -ago, now() - ago * interval '1 day', 50,
		       round(91 - 41 * exp((ago - 89) / 9.0) - 38 * exp(-power((ago - 34) / 5.0, 2)) - 9 * exp(-ago / 3.0) + 1.5 * sin(ago * 0.9)), 'daily'
		FROM generate_series(1, 89) AS ago`, s.ID)
	require.NoError(t, err)
	require.NoError(t, db.Close(t.Context()))
	w.report("sms.delivery.aggregated.v1", map[string]any{"senderId": s.Value, "submitted": 18420, "delivered": 17655})
	w.report("fraud.detected.ait.v1", map[string]any{"subjectScope": "SENDER_ID", "subjectId": s.Value, "score": 0.55})
	for range 9 {
		w.report("regulator.complaint.received.v1", map[string]any{"senderId": s.Value})
	}
	w.awaitScore(s, 82)

	b := w.signedIn("Tenant", desktop)
	b.open("/console/senders/" + s.ID)
	b.see("82 of 100", "9 complaints")
	b.show(screen{width: 1280, height: 790, scheme: "light"})
	require.NoError(t, os.WriteFile(*picturePath, ask(b, chromedp.CaptureScreenshot()), 0o600))
}
