package analysis

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/text/format"
)

// barWidth is the length of the longest bar in the terminal, in characters.
const barWidth = 22

// burstPlot draws the measured bursts beside the fitted ones, as bars for the terminal.
func (f *Fitting) burstPlot() string {
	var most float64
	for _, c := range f.Bursts {
		most = max(most, float64(c.Measured), c.Fitted)
	}
	bar := func(symbol string, count float64) string {
		return strings.Repeat(symbol, int(math.Round(barWidth*math.Log1p(count)/math.Log1p(most))))
	}

	rows := [][]string{{"length", "measured", "", "fitted", ""}}
	for _, c := range f.Bursts {
		lengths := strconv.Itoa(c.Longest)
		if c.Shortest < c.Longest {
			lengths = fmt.Sprintf("%d-%d", c.Shortest, c.Longest)
		}
		rows = append(rows, []string{
			lengths,
			strconv.Itoa(c.Measured), bar("#", float64(c.Measured)),
			strconv.FormatFloat(c.Fitted, 'f', 1, 64), bar("=", c.Fitted),
		})
	}
	return format.Table("rrlrl", rows)
}

// Figure draws the share of bursts that have each class of length, measured and fitted.
func (f *Fitting) Figure() chart.Figure {
	bursts := 0
	for _, c := range f.Bursts {
		bursts += c.Measured
	}

	measured := chart.Series{Label: "measured", Style: chart.Style{Color: chart.Black, Symbol: chart.Dot}}
	fitted := chart.Series{Label: "fitted", Style: chart.Style{Color: chart.Blue, Line: chart.Solid}}
	for _, c := range f.Bursts {
		x := math.Log2(float64(c.Longest))
		fitted.Curve = append(fitted.Curve, chart.Point{X: x, Y: c.Fitted / float64(bursts)})
		if c.Measured > 0 {
			share := float64(c.Measured) / float64(bursts)
			measured.Marks = append(measured.Marks, chart.Mark{X: x, Y: share, Low: share, High: share})
		}
	}

	return chart.Figure{
		Size:  chart.Large,
		Title: fmt.Sprintf("%s in %s", format.Count(bursts, "burst"), format.Count(f.Packets, "packet")),
		Note:  "Fitted as " + f.Channel,
		Panels: []chart.Panel{{
			XLabel: "Length of a burst, as a power of two (0 is 1 packet, 3 is 5 to 8, 6 is 33 to 64)",
			Y:      chart.Axis{Label: "Share of bursts", Log: true},
			Series: []chart.Series{measured, fitted},
		}},
	}
}
