package inbox

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIntersect(t *testing.T) {
	for _, c := range []struct{ a, b, want string }{
		{"fraud.detected.>", "fraud.>", "fraud.detected.>"},
		{"fraud.detected.>", "fraud.*.ait.v1", "fraud.detected.ait.v1"},
		{"fraud.detected.>", "fraud.detected.*", "fraud.detected.*"},
		{"fraud.*.v1", "*.detected.*", "fraud.detected.v1"},
		{"fraud.detected.>", "fraud.detected", ""},
		{"fraud.detected.>", "fraud.cleared.>", ""},
	} {
		for _, pair := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			both, overlaps := intersect(pair[0], pair[1])
			if assert.Equal(t, c.want != "", overlaps, pair) && overlaps {
				assert.Equal(t, c.want, both, pair)
			}
		}
	}
}
