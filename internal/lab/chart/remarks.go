package chart

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
)

// coincidence is the share of a panel's height within which one curve hides
// another. It is about the width of a line.
const coincidence = 0.006

// textShare is the share of a figure's width that a line of text may take. The rest
// is for a browser that has none of the SVG's fonts, and falls back on a wider one.
const textShare = 0.8

// Remarks returns a sentence for each set of curves that hide each other. The
// figure shows them under its legend.
func (f Figure) Remarks() []string {
	var remarks []string
	for _, p := range f.Panels {
		place := ""
		if len(f.Panels) > 1 {
			place = " in " + p.Title
		}

		curves := p.coinciding(Series.visibleCurve)
		for _, labels := range curves {
			remarks = append(remarks, "Curves coincide"+place+": "+labels+".")
		}
		for _, labels := range p.coinciding(func(s Series) []Point { return s.Comparison }) {
			if !slices.Contains(curves, labels) {
				remarks = append(remarks, "Dashed curves coincide"+place+": "+labels+".")
			}
		}
	}
	return remarks
}

func (s Series) visibleCurve() []Point {
	if s.Style.Line == NoLine {
		return nil
	}
	return s.Curve
}

// coinciding returns the joined labels of each set of series whose curves look the same.
func (p Panel) coinciding(curveOf func(Series) []Point) []string {
	_, y := p.limits()

	var sets []string
	placed := make([]bool, len(p.Series))
	for i, first := range p.Series {
		if placed[i] {
			continue
		}
		labels := []string{first.Label}
		for j := i + 1; j < len(p.Series); j++ {
			if !placed[j] && p.Y.looksSame(curveOf(first), curveOf(p.Series[j]), y) {
				placed[j] = true
				labels = append(labels, p.Series[j].Label)
			}
		}
		if len(labels) > 1 {
			sets = append(sets, strings.Join(labels, "; "))
		}
	}
	return sets
}

// looksSame reports whether two curves show within the axis's limits, and cannot be told apart there.
func (a Axis) looksSame(one, other []Point, limits interval) bool {
	if len(one) != len(other) {
		return false
	}
	height := func(p Point) float64 {
		share := (a.position(p.Y) - limits.low) / (limits.high - limits.low)
		return min(max(share, 0), 1)
	}

	shows := false
	for i, p := range one {
		if p.X != other[i].X || math.Abs(height(p)-height(other[i])) > coincidence {
			return false
		}
		shows = shows || (height(p) > 0 && height(p) < 1)
	}
	return shows
}

// footLines returns the text under the legend, broken to the figure's width.
func (f Figure) footLines(m metrics) []string {
	var lines []string
	for _, text := range append(f.Remarks(), f.Note) {
		lines = append(lines, wrap(text, m.textFont, textShare*m.width)...)
	}
	return lines
}

// wrap breaks text at spaces into lines of at most the given width.
func wrap(text string, fontSize, width vg.Length) []string {
	var lines []string
	for word := range strings.FieldsSeq(text) {
		last := len(lines) - 1
		if last >= 0 && sans(fontSize).Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
