package chart

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

func TestPointsSitAtTheirDates(t *testing.T) {
	trend, err := NewTrend([]platform.TrendPoint{{Date: "2026-01-01", Score: 100}, {Date: "2026-03-01", Score: 0}, {Date: "2026-03-31", Score: 62}})
	require.NoError(t, err)
	assert.Equal(t, "0,0 66.29,100 100,38", trend.Line)
	assert.Equal(t, []Mark{{"1 Jan", 0}, {"30 Jan", 32.58}, {"1 Mar", 66.29}, {"Today", 100}}, trend.Dates)
	assert.Equal(t, []int{0, 100, 62}, []int{trend.Low, trend.High, trend.Today().Score})
}

func TestANewSenderHasOnlyToday(t *testing.T) {
	trend, err := NewTrend([]platform.TrendPoint{{Date: "2026-03-31", Score: 50}})
	require.NoError(t, err)
	assert.Equal(t, "100,100 100,50 100,100", trend.Area)
}

func TestBarsGrowFromTheMiddleAndStayInTheTrack(t *testing.T) {
	assert.Equal(t, Bar{Points: 12.5, X: 50, Width: 12.5}, NewBar(12.5))
	assert.Equal(t, Bar{Points: -20, X: 30, Width: 20}, NewBar(-20))
	assert.Equal(t, Bar{Points: -140, X: 0, Width: 50}, NewBar(-140))
}
