// Package operate tests the operator's commands, and the manual's procedures, from outside.
package operate
