// Package chart lays out a reputation for drawing as SVG. Positions are
// percentages of the plot, so that it fits any width while its text keeps its size.
package chart

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const (
	days     = 90
	maxScore = 100
)

// Trend is the score over the last 90 days.
type Trend struct {
	// Line and Area are the points of a polyline and of the polygon under it.
	Line, Area string
	Days       []Day
	Dates      []Mark
	Scores     []Mark
	Low, High  int
}

// Day is one point.
type Day struct {
	Date  time.Time
	Score int
	X, Y  float64
}

// Mark is a label on an axis.
type Mark struct {
	Label string
	At    float64
}

// NewTrend lays out points that come oldest first and end today. A sender with a
// shorter history fills only the right of the plot. With no points it returns nil.
func NewTrend(points []platform.TrendPoint) (*Trend, error) {
	if len(points) == 0 {
		return nil, nil
	}
	today, err := time.Parse(time.DateOnly, points[len(points)-1].Date)
	if err != nil {
		return nil, err
	}
	trend := &Trend{Low: maxScore}
	var line []string
	for _, point := range points {
		date, err := time.Parse(time.DateOnly, point.Date)
		if err != nil {
			return nil, err
		}
		day := Day{Date: date, Score: point.Score, X: xOf(int(today.Sub(date).Hours() / 24)), Y: float64(maxScore - point.Score)}
		trend.Days, line = append(trend.Days, day), append(line, fmt.Sprintf("%g,%g", day.X, day.Y))
		trend.Low, trend.High = min(trend.Low, day.Score), max(trend.High, day.Score)
	}
	trend.Line = strings.Join(line, " ")
	trend.Area = fmt.Sprintf("%g,100 %s 100,100", trend.Days[0].X, trend.Line)
	for _, ago := range []int{days - 1, 60, 30} {
		trend.Dates = append(trend.Dates, Mark{today.AddDate(0, 0, -ago).Format("2 Jan"), xOf(ago)})
	}
	trend.Dates = append(trend.Dates, Mark{"Today", xOf(0)})
	for score := 0; score <= maxScore; score += 25 {
		trend.Scores = append(trend.Scores, Mark{fmt.Sprint(score), float64(maxScore - score)})
	}
	return trend, nil
}

// Today returns the last point.
func (t *Trend) Today() Day { return t.Days[len(t.Days)-1] }

func xOf(daysAgo int) float64 { return round(100 - 100*float64(daysAgo)/(days-1)) }

// Bar is what one factor adds or takes away, drawn from the middle of its track.
type Bar struct {
	Points   float64
	X, Width float64
}

// NewBar lays out a factor. Half the track stands for 50 points, which is all that a new sender has to lose.
func NewBar(points float64) Bar {
	bar := Bar{Points: points, X: 50, Width: round(min(math.Abs(points), 50))}
	if points < 0 {
		bar.X = round(50 - bar.Width)
	}
	return bar
}

// Share returns value as a percentage of whole.
func Share(value, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return round(100 * value / whole)
}

func round(value float64) float64 { return math.Round(value*100) / 100 }
