// Package faults runs Bonafide as a cluster of containers, breaks it under a steady
// workload, and checks the outcome against what the clients were told.
//
// It needs Docker, and runs only when asked:
//
//	go test ./e2e/faults -v -timeout 60m -faults full
package faults
