package app

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	regulatorv1 "github.com/bonafide-trust/bonafide/pkg/gen/regulator/v1"
	"github.com/bonafide-trust/bonafide/pkg/outbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

// Webhook says whom to call when a delivery is given up.
type Webhook struct {
	URL        config.Secret `koanf:"url" help:"Gets a POST when a delivery is given up, in the form of PagerDuty's Events API: https://events.pagerduty.com/v2/enqueue, or your own."`
	RoutingKey config.Secret `koanf:"routing_key" help:"Sent in it as routing_key: PagerDuty's integration key, or a secret for your own receiver to check."`
}

const webhookTimeout = 10 * time.Second

// alert is an event of PagerDuty's Events API, version 2.
type alert struct {
	RoutingKey  string       `json:"routing_key,omitempty"`
	EventAction string       `json:"event_action"`
	DedupKey    string       `json:"dedup_key"`
	Payload     alertPayload `json:"payload"`
}

type alertPayload struct {
	Summary  string       `json:"summary"`
	Source   string       `json:"source"`
	Severity string       `json:"severity"`
	Details  alertDetails `json:"custom_details"`
}

type alertDetails struct {
	ExportID uuid.UUID `json:"exportId"`
	Target   string    `json:"target"`
	Attempts int32     `json:"attempts"`
	Reason   string    `json:"reason"`
}

// raiseAlarm reports a delivery that tx gives up, in every way that we have.
func (a *App) raiseAlarm(ctx context.Context, tx *postgres.Tx, id uuid.UUID, failed *regulatorv1.ExportFailed) error {
	target, reason := failed.GetTarget(), failed.GetReason()
	tx.AfterCommit(func() {
		a.Metrics.escalations.WithLabelValues(target).Inc()
		a.Log.ErrorContext(ctx, "gave up delivering an export", "export_id", id, "target", target, "error", reason)
	})
	if err := a.Outbox.Add(ctx, tx, outbox.Event{Subject: events.RegulatorExportFailed, Entity: id.String(), Message: failed}); err != nil {
		return err
	}
	return a.Queue.Add(ctx, tx, id, stepEscalate, target)
}

// escalate calls the webhook, unless the delivery has been retried meanwhile.
func (a *App) escalate(ctx context.Context, task store.Task) error {
	delivery, err := a.Queries.DeliveryGet(ctx, store.DeliveryGetParams{ExportID: task.ExportID, Target: task.Target})
	if err != nil && !postgres.IsNoRows(err) {
		return err
	}
	if delivery.State == stateFailed && a.Webhook.URL != "" {
		if err := a.Webhook.call(ctx, a.Outside, delivery); err != nil {
			return err
		}
	}
	return a.Queue.Finish(ctx, task, func(*postgres.Tx) error { return nil })
}

func (w Webhook) call(ctx context.Context, transport http.RoundTripper, failed store.Delivery) error {
	body, err := json.Marshal(alert{
		RoutingKey: w.RoutingKey.Reveal(), EventAction: "trigger", DedupKey: fmt.Sprintf("export/%s/%s", failed.ExportID, failed.Target),
		Payload: alertPayload{
			Summary: fmt.Sprintf("Regulator export %s could not be delivered to %s", failed.ExportID, failed.Target),
			Source:  "regulator-exporter", Severity: "critical",
			Details: alertDetails{ExportID: failed.ExportID, Target: failed.Target, Attempts: failed.Attempts, Reason: failed.LastError},
		},
	})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL.Reveal(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	client := http.Client{
		Transport: transport, Timeout: webhookTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if err != nil {
		// The outer error quotes the URL, which may be a secret.
		return fmt.Errorf("call the webhook: %w", errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the webhook answered %s", response.Status)
	}
	return nil
}
