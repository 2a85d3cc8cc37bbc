// Package upgrade tests that a data folder made by a released commit opens whole
// under the present source. Run it with make test-upgrade.
//
// Each area_*_test.go file covers one kind of data. To cover another, write a type
// with the two steps of the area interface, and list it in newAreas.
package upgrade
