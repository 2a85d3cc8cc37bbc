package subjects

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
			both, overlaps := Intersect(pair[0], pair[1])
			if assert.Equal(t, c.want != "", overlaps, pair) && overlaps {
				assert.Equal(t, c.want, both, pair)
			}
		}
	}
}

func TestCovers(t *testing.T) {
	t.Parallel()
	for pair, want := range map[[2]string]bool{
		{"dlq.>", "dlq.replay.*"}: true, {"sender.id.*.v1", "sender.id.revoked.v1"}: true, {"a.b", "a.b"}: true, {">", "a.>"}: true,
		{"dlq.orders", "dlq.>"}: false, {"a.*", "a.>"}: false, {"a.*", "a.b.c"}: false, {"a.>", "a"}: false, {"a.*.c", "a.b.*"}: false,
	} {
		assert.Equal(t, want, Covers(pair[0], pair[1]), pair)
	}
}
