// Package dist tests the ways in which the binary reaches a user: a release
// archive, and go install.
package dist
