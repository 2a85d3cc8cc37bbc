package formula

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestScore(t *testing.T) {
	fraud := func(scores ...float64) (sum int64) {
		for _, score := range scores {
			sum += Billionths(score)
		}
		return sum
	}
	for name, c := range map[string]struct {
		tally Tally
		want  int32
	}{
		"nothing known":                 {Tally{}, 50},
		"good delivery":                 {Tally{Submitted: 9000, Delivered: 9000}, 95},
		"every input":                   {Tally{Submitted: 9000, Delivered: 8000, Blocked: 50, Complaints: 4, Fraud: fraud(0.5)}, 73},
		"exactly 29.5 rounds up":        {Tally{Fraud: fraud(0.1, 0.2, 0.7, 0.025)}, 30},
		"just under 29.5 rounds down":   {Tally{Fraud: fraud(1, 0.025000001)}, 29},
		"thirds that make a half":       {Tally{Submitted: 2000, Delivered: 50, Blocked: 1}, 51},
		"blocks are capped":             {Tally{Submitted: 9000, Delivered: 9000, Blocked: 9000}, 35},
		"complaints are capped":         {Tally{Submitted: 9000, Delivered: 9000, Complaints: 9000}, 35},
		"clamped at 0":                  {Tally{Fraud: fraud(1, 1, 1)}, 0},
		"more receipts than messages":   {Tally{Submitted: 1000, Delivered: 50000}, 75},
		"earlier volume earns nothing":  {Tally{EarlierSubmitted: 9000}, 50},
		"but it divides the penalties":  {Tally{EarlierSubmitted: 9000, Blocked: 10, Complaints: 4}, 47},
		"and not the delivery credit":   {Tally{EarlierSubmitted: 1e6, Submitted: 9000, Delivered: 9000}, 95},
		"counts near the integer's end": {Tally{Submitted: 1 << 62, Delivered: 1 << 62}, 100},
	} {
		assert.Equal(t, c.want, DefaultWeights().Score(c.tally), name)
	}
}

func TestWeightsApply(t *testing.T) {
	weights := Weights{Delivery: 80, Fraud: 2.5, Blocks: 100, BlocksCap: 3, Complaints: 200, ComplaintsCap: 50, PriorMessages: 100}
	assert.EqualValues(t, 50+20-5-3-2, weights.Score(Tally{Submitted: 100, Delivered: 50, Blocked: 20, Complaints: 2, Fraud: Billionths(2)}))
	assert.EqualValues(t, 100, weights.Score(Tally{Submitted: 9900, Delivered: 9900}))
}

func TestFactorsSumToTheScore(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		tally := Tally{
			Submitted: random.Int64N(20000), Delivered: random.Int64N(20000), Blocked: random.Int64N(500), Complaints: random.Int64N(100),
			Fraud: random.Int64N(2e9), EarlierSubmitted: random.Int64N(2) * 5000,
		}
		f := DefaultWeights().Factors(tally)
		sum := f.GetBase() + f.GetDelivery() + f.GetFraud() + f.GetBlocks() + f.GetComplaints()
		require.EqualValues(t, max(0, math.Round(sum)), DefaultWeights().Score(tally), "%+v", tally)
	}
}

func TestCrossed(t *testing.T) {
	assert.Empty(t, Crossed(50, 69))
	assert.Empty(t, Crossed(49, 30))
	assert.Equal(t, []int32{50}, Crossed(50, 49))
	assert.Equal(t, []int32{70}, Crossed(69, 70))
	assert.Equal(t, []int32{30, 50, 70, 90}, Crossed(90, 29))
}
