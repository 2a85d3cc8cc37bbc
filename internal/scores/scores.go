// Package scores holds what the reputation worker and the registry must agree on.
package scores

import "time"

// Window is how long a signal counts.
const Window = 7 * 24 * time.Hour

// Thresholds returns the scores whose crossing is announced and exported, lowest
// first. A score that equals a threshold is above it.
func Thresholds() []int32 { return []int32{30, 50, 70, 90} }
