package store

import "time"

// Attempt is one try at a delivery, as its row keeps it and the API shows it.
type Attempt struct {
	At         time.Time `json:"at"`
	DurationMS int64     `json:"durationMs"`
	// Status is the reply's, if there was one.
	Status int `json:"status,omitempty"`
	// Failure is empty for a success.
	Failure string `json:"failure,omitempty"`
}
