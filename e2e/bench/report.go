package main

import (
	"fmt"
	"html"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// note prints a figure that has no target.
func note(what, measured string) { fmt.Printf("| %s | %s | | |\n", what, measured) }

func judge(what, measured, target string, met bool) {
	verdict := "met"
	if !met {
		verdict = "**missed**"
	}
	fmt.Printf("| %s | %s | %s | %s |\n", what, measured, target, verdict)
}

func thousands(n float64) string { return message.NewPrinter(language.English).Sprintf("%.0f", n) }

func millis(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1000) }

func seconds(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) }

func percentile[T time.Duration | float64](samples []T, p int) T {
	return slices.Sorted(slices.Values(samples))[(len(samples)*p+99)/100-1]
}

type bar struct {
	label string
	value float64
	ours  bool
}

func writeChart(path, title string, bars []bar) error {
	const labelWidth, barWidth, rowHeight = 230, 400, 28
	longest := slices.MaxFunc(bars, func(a, b bar) int { return int(a.value - b.value) }).value
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="720" height="%d" font-family="sans-serif" font-size="13">`+"\n", 50+rowHeight*len(bars))
	fmt.Fprintf(&svg, `<rect width="100%%" height="100%%" fill="white"/><text x="10" y="22" font-weight="bold">%s</text>`+"\n", html.EscapeString(title))
	for i, b := range bars {
		y, width, colour := 38+i*rowHeight, b.value/longest*barWidth, "#aab2bd"
		if b.ours {
			colour = "#1f6feb"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.0f" height="20" fill="%s"/><text x="%.0f" y="%d">%s</text>`+"\n",
			labelWidth-8, y+15, html.EscapeString(b.label), labelWidth, y, width, colour, labelWidth+width+6, y+15, thousands(b.value))
	}
	return os.WriteFile(path, []byte(svg.String()+"</svg>\n"), 0o600)
}
