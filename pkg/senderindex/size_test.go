package senderindex

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

func TestAnEntryKeepsItsSize(t *testing.T) {
	assert.LessOrEqual(t, int(unsafe.Sizeof(summary{})), 64, "Verify reads one cache line")
	assert.LessOrEqual(t, int(unsafe.Sizeof(record{})), 56)
}
