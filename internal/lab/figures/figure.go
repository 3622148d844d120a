package figures

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"strconv"

	"github.com/rlncast/rlncast/internal/lab/chart"
)

// figure is the data of one figure, which is saved both as a chart and as a table.
type figure struct {
	number int // as in the paper
	title  string
	note   string
	xLabel string
	y      chart.Axis
	panels []panel // side by side, with the same axes
}

type panel struct {
	title  string
	series []series
}

type series struct {
	label  string
	kind   kind
	style  chart.Style
	points []point
}

// kind says how far a series can be trusted.
type kind string

const (
	exact         kind = "exact"
	bound         kind = "bound"
	estimate      kind = "estimate"
	approximation kind = "approximation"
)

// point is a value of a series. An estimate has a 95% interval from low to high,
// which only the table shows.
type point struct{ x, y, low, high float64 }

// save writes the figure in each format, to base with the format's extension.
func (f figure) save(base string) error {
	drawing := f.chart()
	for _, format := range []struct {
		extension string
		encode    func() ([]byte, error)
	}{
		{".csv", f.csv},
		{".svg", drawing.SVG},
		{".png", drawing.PNG},
	} {
		content, err := format.encode()
		if err != nil {
			return err
		}
		if err := os.WriteFile(base+format.extension, content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func (f figure) chart() chart.Figure {
	drawing := chart.Figure{Size: chart.Large, Title: fmt.Sprintf("Figure %d. %s", f.number, f.title), Note: f.note}
	for i, p := range f.panels {
		drawn := chart.Panel{Title: p.title, XLabel: f.xLabel, Y: f.y}
		if len(f.panels) > 1 {
			drawn.Title = fmt.Sprintf("(%c) %s", 'a'+i, p.title) // The paper letters its panels.
		}
		for _, s := range p.series {
			drawn.Series = append(drawn.Series, s.chart())
		}
		drawing.Panels = append(drawing.Panels, drawn)
	}
	return drawing
}

// chart gives the points both as a curve and as marks. The style decides which of the two show.
func (s series) chart() chart.Series {
	drawn := chart.Series{Label: s.label, Style: s.style}
	for _, p := range s.points {
		drawn.Curve = append(drawn.Curve, chart.Point{X: p.x, Y: p.y})
		if s.style.Symbol != chart.NoSymbol {
			drawn.Marks = append(drawn.Marks, chart.Mark{X: p.x, Y: p.y, Low: p.y, High: p.y})
		}
	}
	return drawn
}

// csv returns a table with a row for each point.
func (f figure) csv() ([]byte, error) {
	const digits = 12
	cell := func(x float64) string { return strconv.FormatFloat(x, 'g', digits, 64) }

	rows := [][]string{{"panel", "series", "kind", f.xLabel, f.y.Label, "low", "high", "figure"}}
	for _, p := range f.panels {
		for _, s := range p.series {
			for _, at := range s.points {
				var low, high string
				if s.kind == estimate {
					low = cell(at.low)
					high = cell(at.high)
				}
				rows = append(rows, []string{
					p.title, s.label, string(s.kind), cell(at.x), cell(at.y), low, high, strconv.Itoa(f.number),
				})
			}
		}
	}

	var table bytes.Buffer
	err := csv.NewWriter(&table).WriteAll(rows)
	return table.Bytes(), err
}
