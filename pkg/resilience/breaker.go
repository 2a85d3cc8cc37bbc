// Package resilience guards calls to outside providers. It is the only
// package that imports failsafe-go, whose minor versions may change its API.
package resilience

import (
	"errors"
	"math"
	"sync"
	"time"

	"github.com/failsafe-go/failsafe-go/circuitbreaker"
	"github.com/jonboulle/clockwork"
)

// BreakerConfig says when a breaker opens and for how long.
type BreakerConfig struct {
	Failures int           `koanf:"failures" help:"Consecutive failures that open a provider's circuit breaker."`
	OpenFor  time.Duration `koanf:"open_for" help:"How long an open breaker refuses calls before it lets one probe through."`
}

// DefaultBreakerConfig opens after three failures, for five minutes.
func DefaultBreakerConfig() BreakerConfig {
	return BreakerConfig{Failures: 3, OpenFor: 5 * time.Minute}
}

// Validate names the setting, relative to the breaker's own key, that is out of range.
func (c BreakerConfig) Validate() error {
	switch {
	case c.Failures < 1:
		return errors.New("failures must be at least 1")
	case c.OpenFor <= 0:
		return errors.New("open_for must be positive")
	}
	return nil
}

// State is a breaker's position.
type State string

// The states of a breaker.
const (
	Closed   State = "CLOSED"
	Open     State = "OPEN"
	HalfOpen State = "HALF_OPEN"
)

// Status is a breaker at one moment.
type Status struct {
	State               State
	ConsecutiveFailures int
	// OpenedAt is when the breaker last opened, and zero while it is closed.
	OpenedAt time.Time
	// WouldAdmit tells whether Acquire would have given a permit.
	WouldAdmit bool
}

// Breaker stops calls to a provider that keeps failing, and after a while
// lets a single probe decide whether it has recovered. It is safe for
// concurrent use.
type Breaker struct {
	openFor time.Duration
	clock   clockwork.Clock

	mu       sync.Mutex
	circuit  circuitbreaker.CircuitBreaker[struct{}]
	failures int
	openedAt time.Time
	probing  bool
	// openings dates each permit, so that a slow call that began before the
	// breaker opened is not mistaken for the probe.
	openings uint64
}

// NewBreaker returns a closed breaker.
func NewBreaker(cfg BreakerConfig, clock clockwork.Clock) *Breaker {
	// failsafe-go reads only the wall clock. Its own delay is therefore
	// endless, and endWindow half-opens it by the injected one.
	circuit := circuitbreaker.NewBuilder[struct{}]().
		WithFailureThreshold(uint(max(cfg.Failures, 1))).
		WithSuccessThreshold(1).
		WithDelay(math.MaxInt64).
		Build()
	return &Breaker{openFor: cfg.OpenFor, clock: clock, circuit: circuit}
}

// Acquire asks to make one call. The caller must settle a permit that it is
// given, or a half-open breaker waits for its probe for ever.
func (b *Breaker) Acquire() (Permit, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.endWindow()
	if !b.circuit.TryAcquirePermit() {
		return Permit{}, false
	}
	b.probing = b.circuit.IsHalfOpen()
	return Permit{&grant{breaker: b, openings: b.openings, probe: b.probing}}, true
}

// Status reports the breaker without taking a permit.
func (b *Breaker) Status() Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.endWindow()
	status := Status{ConsecutiveFailures: b.failures, OpenedAt: b.openedAt}
	switch b.circuit.State() {
	case circuitbreaker.ClosedState:
		status.State, status.WouldAdmit = Closed, true
	case circuitbreaker.HalfOpenState:
		status.State, status.WouldAdmit = HalfOpen, !b.probing
	case circuitbreaker.OpenState:
		status.State = Open
	}
	return status
}

func (b *Breaker) endWindow() {
	if b.circuit.IsOpen() && b.clock.Since(b.openedAt) >= b.openFor {
		b.circuit.HalfOpen()
	}
}

// Permit allows one call. Only the first of Success, Failure and Abandon
// counts, so Abandon can be deferred. The zero Permit does nothing.
type Permit struct{ grant *grant }

type grant struct {
	breaker  *Breaker
	openings uint64
	probe    bool
	settled  bool
}

// IsProbe tells whether this call decides if a half-open breaker closes.
func (p Permit) IsProbe() bool { return p.grant != nil && p.grant.probe }

// Success records that the provider answered.
func (p Permit) Success() {
	p.settle(func(b *Breaker) {
		b.circuit.RecordSuccess()
		b.failures, b.openedAt = 0, time.Time{}
	})
}

// Failure records that the provider failed.
func (p Permit) Failure() {
	p.settle(func(b *Breaker) {
		b.circuit.RecordFailure()
		b.failures++
		if b.circuit.IsOpen() {
			b.openedAt = b.clock.Now()
			b.openings++
		}
	})
}

// Abandon records nothing: the call was cancelled, or said nothing of the
// provider's health. An abandoned probe passes its turn to the next caller.
func (p Permit) Abandon() {
	p.settle(func(b *Breaker) {
		if p.grant.probe {
			// Entering the state anew is the only way to return its permit unrecorded.
			b.circuit.Open()
			b.circuit.HalfOpen()
		}
	})
}

func (p Permit) settle(record func(*Breaker)) {
	if p.grant == nil {
		return
	}
	b := p.grant.breaker
	b.mu.Lock()
	defer b.mu.Unlock()
	if p.grant.settled || p.grant.openings != b.openings {
		return
	}
	p.grant.settled = true
	b.probing = false
	record(b)
}
