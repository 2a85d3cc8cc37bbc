package webhooks

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/gateway/internal/egress"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/store"
)

const (
	// maxReplyBytes is read so that the connection can be used again. No reply is
	// kept: a tenant must not read, through us, what answers at an address.
	maxReplyBytes   = 4 << 10
	maxAttemptsKept = 20
	// maxRetryAfter bounds the wait that an endpoint may ask for.
	maxRetryAfter = 24 * time.Hour
)

// How an attempt can fail.
const (
	failedStatus     = "HTTP_STATUS"
	failedTimeout    = "TIMEOUT"
	failedAddress    = "ADDRESS_NOT_ALLOWED"
	failedName       = "NAME_NOT_RESOLVED"
	failedTLS        = "TLS_FAILED"
	failedConnection = "CONNECTION_FAILED"
)

// letter is a delivery that has been decrypted for sending.
type letter struct {
	to      endpoint
	eventID uuid.UUID
	payload []byte
}

type result struct {
	store.Attempt
	// retryAfter is the wait that the endpoint asked for, if any.
	retryAfter time.Duration
}

func (s *Service) open(ctx context.Context, claimed store.DeliveryClaimRow) (opened letter, _ error) {
	key, err := s.cfg.Keyring.Key(ctx, claimed.Webhook.TenantID)
	if err != nil {
		return opened, err
	}
	if opened.to, err = openEndpoint(key, claimed.Webhook); err != nil {
		return opened, err
	}
	delivery := claimed.WebhookDelivery
	opened.eventID = delivery.EventID
	opened.payload, err = key.Open(payloadPurpose(delivery.ID), delivery.SealedPayload)
	return opened, err
}

func (s *Service) send(ctx context.Context, l letter) (r result) {
	began := time.Now()
	r.At = s.now()
	defer func() { r.DurationMS = time.Since(began).Milliseconds() }()
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	// A handshake's errors have no type in common.
	var handshakeFailed atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{TLSHandshakeDone: func(_ tls.ConnectionState, err error) { handshakeFailed.Store(err != nil) }})

	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.to.URL, bytes.NewReader(l.payload))
	// The policy may have changed since the URL was accepted.
	if err != nil || s.cfg.Policy.Check(l.to.URL) != nil {
		r.Failure = failedAddress
		return r
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Bonafide-Webhooks")
	// This lets the transport try again when a kept connection turns out to be
	// closed. Being nil, it is not sent.
	request.Header["Idempotency-Key"] = nil
	l.to.sign(request.Header, l.eventID, r.At, l.payload)

	response, err := s.cfg.Client.Do(request)
	if err != nil {
		r.Failure = classify(err, handshakeFailed.Load())
		return r
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, maxReplyBytes)
	if r.Status = response.StatusCode; r.Status/100 != 2 {
		r.Failure, r.retryAfter = failedStatus, retryAfter(response.Header.Get("Retry-After"), r.At)
	}
	return r
}

// classify stands in for the error's text, which would give away our network.
func classify(err error, handshakeFailed bool) string {
	_, unresolved := errors.AsType[*net.DNSError](err)
	netErr, isNet := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, egress.ErrNotAllowed):
		return failedAddress
	case unresolved:
		return failedName
	case isNet && netErr.Timeout():
		return failedTimeout
	case handshakeFailed:
		return failedTLS
	}
	return failedConnection
}

func retryAfter(header string, now time.Time) (wait time.Duration) {
	if seconds, err := strconv.ParseInt(header, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(header); err == nil {
		wait = date.Sub(now)
	}
	return min(wait, maxRetryAfter)
}

// settle records an attempt, and when the next is due. It changes nothing of a
// delivery whose lease has passed to another replica.
func (s *Service) settle(ctx context.Context, delivery store.WebhookDelivery, r result) error {
	s.metrics.attempts.WithLabelValues(cmp.Or(r.Failure, Delivered)).Observe(float64(r.DurationMS) / 1000)
	params := store.DeliverySettleParams{
		ID: delivery.ID, LeaseID: delivery.LeaseID, State: Failed, Failures: delivery.Failures + 1,
		Attempts: append(delivery.Attempts[max(0, len(delivery.Attempts)+1-maxAttemptsKept):], r.Attempt),
	}
	switch {
	case r.Failure == "":
		params.State, params.Failures = Delivered, 0
	case r.Status == http.StatusGone:
		if err := s.queries.WebhookDisable(ctx, store.WebhookDisableParams{ID: delivery.WebhookID, DisabledReason: disabledAsGone}); err != nil {
			return err
		}
	case int(delivery.Failures) < len(s.cfg.RetryAfter):
		// Up to a tenth more keeps what failed together from coming back together.
		wait := max(s.cfg.RetryAfter[delivery.Failures], r.retryAfter)
		params.State, params.NextAttemptAt = Pending, new(s.now().Add(wait+rand.N(wait/10+1))) //nolint:gosec // Jitter is no secret.
	}
	settled, err := s.queries.DeliverySettle(ctx, params)
	if settled > 0 && params.State == Failed {
		s.metrics.givenUp.Inc()
		s.cfg.Log.InfoContext(ctx, "gave up on a webhook delivery", "webhook_id", delivery.WebhookID, "delivery_id", delivery.ID, "failure", r.Failure)
	}
	return err
}
