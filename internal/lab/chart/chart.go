// Package chart draws curves and measurements as SVG or PNG images. It is the
// only package that imports the plotting library, and only rlnc-lab may link it.
package chart

// Figure is one image. From the top it has a title, panels side by side, a
// legend, its [Figure.Remarks] and a note. The legend has a strip of its own, so
// it never covers data.
type Figure struct {
	Size  Size
	Title string // optional
	Note  string // optional

	// Panels has at least one entry. The legend lists the series of the first.
	Panels []Panel
}

// Panel is a pair of axes and the series that are drawn on them.
type Panel struct {
	Title  string
	XLabel string
	Y      Axis
	Series []Series

	// Stagger moves each series' marks a little sideways, so that series with
	// the same values do not hide each other.
	Stagger bool
}

// Axis is the vertical axis of a panel.
type Axis struct {
	Label string
	Log   bool

	// Min and Max are the ends of the axis. If both are zero, the axis is fitted
	// to the data. A fitted logarithmic axis is for probabilities, and ends at 1.
	Min, Max float64
}

// Series is the data behind one entry of the legend. Any of its parts may be empty.
type Series struct {
	Label string
	Style Style

	// Curve is drawn with the style's line.
	Curve []Point
	// Comparison is a second curve, drawn thin and dashed in the same colour.
	Comparison []Point
	// Marks are drawn with the style's symbol.
	Marks []Mark
}

// Point is a point of a curve.
type Point struct{ X, Y float64 }

// Mark is a single value, such as a measurement. A logarithmic axis has no place
// for a Y of zero, so such a mark is drawn as an arrow down from High.
type Mark struct {
	X, Y float64

	// Low and High are the ends of the error bar. Both equal Y if there is none.
	Low, High float64
	// Flagged puts a red ring around the mark.
	Flagged bool
}
