package chart

import (
	"slices"
	"strings"
	"testing"
)

// line returns a series whose curve has the heights ys.
func line(label string, ys ...float64) Series {
	s := Series{Label: label, Style: Style{Line: Solid}}
	for x, y := range ys {
		s.Curve = append(s.Curve, Point{X: float64(x), Y: y})
	}
	return s
}

func TestCurvesThatHideEachOtherAreNamed(t *testing.T) {
	logarithmic := Axis{Log: true, Min: 1e-4, Max: 1}
	for name, c := range map[string]struct {
		panel Panel
		want  []string
	}{
		"within a line's width": {
			Panel{Series: []Series{line("a", 0, 10), line("b", 0, 9), line("c", 0, 10.01), line("d", 0, 10)}},
			[]string{"Curves coincide: a; c; d."},
		},
		"apart only on a logarithmic axis": {
			Panel{Y: logarithmic, Series: []Series{line("a", 0.5, 0.001), line("b", 0.5, 0.002)}},
			nil,
		},
		"apart only below the axis": {
			Panel{Y: logarithmic, Series: []Series{line("a", 0.5, 1e-6), line("b", 0.5, 1e-9)}},
			[]string{"Curves coincide: a; b."},
		},
		"both out of sight": {
			Panel{Y: logarithmic, Series: []Series{line("a", 0, 0), line("b", 0, 0)}},
			nil,
		},
	} {
		if got := (Figure{Panels: []Panel{c.panel}}).Remarks(); !slices.Equal(got, c.want) {
			t.Errorf("%s: remarks %q, want %q", name, got, c.want)
		}
	}
}

func TestRemarksAreDrawnWithinTheWidth(t *testing.T) {
	long := strings.Repeat("a long label ", 4)
	f := Figure{Panels: []Panel{{Series: []Series{line(long, 0, 1), line(long, 0, 1)}}}}

	m := sizes[f.Size]
	lines := f.footLines(m)
	tooWide := func(line string) bool { return sans(m.textFont).Width(line) > m.width }
	if len(lines) < 2 || slices.ContainsFunc(lines, tooWide) {
		t.Fatalf("the remark is broken into %q", lines)
	}
	if svg, err := f.SVG(); err != nil || !strings.Contains(string(svg), lines[0]) {
		t.Errorf("the image lacks the remark: %v", err)
	}
}
