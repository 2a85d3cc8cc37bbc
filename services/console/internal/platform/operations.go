package platform

import (
	"encoding/json"
	"time"

	"github.com/google/uuid"
)

// Export is a signed report to the regulator.
type Export struct {
	ID          uuid.UUID `json:"exportId"`
	State       string
	Format      string
	FileName    string
	Day         string
	From, To    time.Time
	RequestedBy string
	CreatedAt   time.Time
	WaitingOn   string
	RowCount    int64
	SizeBytes   int64
	Deliveries  []struct{ Target, State, LastError, AckReference string }
}

// Health is the state of the identity providers.
type Health struct {
	Overall struct {
		Status                                        string
		TotalCountries, TotalProviders, OpenProviders int
	}
	Countries []struct {
		Country, CountryName, Status string
		Providers                    []Provider
	}
	GeneratedAt time.Time
}

// Provider is one slot of a country's chain. Its latency is in milliseconds.
type Provider struct {
	Provider, State     string
	ConsecutiveFailures int
	OpenedAt            time.Time
	Latency             struct {
		Count         int64
		P50, P95, P99 float64
	}
}

// DeadLetter is a request or an event that could not be handled. A list leaves out
// the fields from OriginalRequest on.
type DeadLetter struct {
	ID                              uuid.UUID
	Kind, Reason, State             string
	SubjectID, CountryCode          string
	TenantID                        string
	Service, Consumer, EventSubject string
	Attempts                        int
	LastOutcome, DiscardReason      string
	VerificationID                  string
	LastAttemptAt, NextSweepAt      time.Time
	CreatedAt, ExpiresAt            time.Time

	OriginalRequest json.RawMessage
	Event           *struct {
		Cause, Body, BodyBase64 string
		Truncated               bool
	}
	PayloadMissing string
}

// DeadLetterStats counts the dead letters that are pending.
type DeadLetterStats struct {
	Unreplayed       int64
	ByKind, ByReason map[string]int64
	OldestAt         time.Time
}

// DeadLetterAct is one line of a dead letter's audit trail.
type DeadLetterAct struct {
	At                                      time.Time
	Action, Outcome, ActorType, Actor, Note string
}

// Check is an eIDV check. It holds nothing personal.
type Check struct {
	ID            uuid.UUID `json:"check_id"`
	TenantID      uuid.UUID `json:"tenant_id"`
	PartyID       uuid.UUID `json:"party_id"`
	Jurisdiction  string
	Score         float64   `json:"confidence_score"`
	PendingReason string    `json:"pending_reason"`
	CheckedAt     time.Time `json:"verified_at"`
	DeadLetterID  string    `json:"dlq_id"`
	Scores        struct{ Document, Liveness, Bureau *float64 }
	Providers     []struct {
		Slot     string
		Answered bool
	}
}
