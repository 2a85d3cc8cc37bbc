// Package signal reads the events in which other systems report a sender's conduct.
package signal

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
)

const (
	// maxCount leaves a week's sums far from overflowing.
	maxCount = 100_000_000_000
	// maxAhead takes in a local time that was labelled UTC.
	maxAhead = 24 * time.Hour
)

// These events are well formed, and of no use. Any other error is a malformed one.
var (
	ErrOtherScope = errors.New("the event is not about a sender ID")
	ErrNoSuchName = errors.New("no registration could have this name")
)

// Signal is one report.
type Signal struct {
	// Name is a value in its one spelling, or an internal id in lower case.
	Name string
	// Tenant is who sent the messages, if the event says.
	Tenant *uuid.UUID
	// At is never after the time when the event arrived.
	At time.Time
	formula.Tally
}

// Fraud reads a fraud event.
func Fraud(event *reputationv1.FraudDetected, arrived time.Time) (Signal, error) {
	if !strings.EqualFold(strings.TrimSpace(event.GetSubjectScope()), "SENDER_ID") {
		return Signal{}, ErrOtherScope
	}
	if score := event.GetScore(); event.Score == nil || math.IsNaN(score) || score < 0 || score > 1 {
		return Signal{}, errors.New("score must be a number from 0 to 1")
	}
	return read(event, "subjectId", event.GetSubjectId(), formula.Tally{Fraud: formula.Billionths(event.GetScore())}, arrived)
}

// Block reads the event of a blocked message.
func Block(event *reputationv1.MessageBlocked, arrived time.Time) (Signal, error) {
	return read(event, "senderId", event.GetSenderId(), formula.Tally{Blocked: 1}, arrived)
}

// Complaint reads the event of a complaint.
func Complaint(event *reputationv1.ComplaintReceived, arrived time.Time) (Signal, error) {
	return read(event, "senderId", event.GetSenderId(), formula.Tally{Complaints: 1}, arrived)
}

// Delivery reads a period's delivery counts. It may hold more deliveries than
// submissions, since receipts come late.
func Delivery(event *reputationv1.DeliveryAggregated, arrived time.Time) (Signal, error) {
	submitted, delivered := event.GetSubmitted(), event.GetDelivered()
	if event.Submitted == nil && event.Delivered == nil || min(submitted, delivered) < 0 || max(submitted, delivered) > maxCount {
		return Signal{}, fmt.Errorf("submitted and delivered must be whole numbers from 0 to %d", int64(maxCount))
	}
	return read(event, "senderId", event.GetSenderId(), formula.Tally{Submitted: submitted, Delivered: delivered}, arrived)
}

type envelope interface {
	GetAt() string
	GetTenantId() string
}

func read(event envelope, field string, sender *structpb.Value, tally formula.Tally, arrived time.Time) (Signal, error) {
	at, err := parseTime(event.GetAt())
	if err != nil {
		return Signal{}, err
	}
	if at.After(arrived.Add(maxAhead)) {
		return Signal{}, errors.New("at is more than a day in the future")
	}
	// A fast clock must not carry a signal past a reactivation that follows it. Nor
	// must a time in whole seconds put it before one that came earlier in that second.
	wholeSeconds := !strings.ContainsAny(event.GetAt(), ".,")
	if at.After(arrived) || wholeSeconds && at.Equal(arrived.Truncate(time.Second)) {
		at = arrived
	}
	signal := Signal{At: at.Truncate(time.Microsecond), Tally: tally}
	if text := strings.TrimSpace(event.GetTenantId()); text != "" {
		tenant, err := uuid.Parse(text)
		if err != nil {
			return Signal{}, errors.New("tenantId must be a UUID")
		}
		signal.Tenant = &tenant
	}
	signal.Name, err = parseName(field, sender)
	return signal, err
}

func parseName(field string, sender *structpb.Value) (string, error) {
	text := strings.TrimSpace(sender.GetStringValue())
	if number := sender.GetNumberValue(); number > 0 && number == math.Trunc(number) {
		text = strconv.FormatFloat(number, 'f', 0, 64)
	}
	if text == "" {
		return "", fmt.Errorf("%s must be a sender ID or its internal id", field)
	}
	if value, err := sendertext.Parse(text, senderid.Any); err == nil {
		return value.String(), nil
	}
	if id, err := uuid.Parse(text); err == nil {
		return id.String(), nil
	}
	return "", ErrNoSuchName
}

// timeLayouts are ISO 8601 as common libraries and databases print it. Each also
// takes a fraction of a second.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00"}

func parseTime(text string) (time.Time, error) {
	text = strings.ReplaceAll(strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1), " ", "")
	for _, layout := range timeLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC(), nil
		}
	}
	return time.Time{}, errors.New("at must be a time such as 2026-04-21T09:30:00Z")
}
