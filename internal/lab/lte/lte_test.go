package lte

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
)

var (
	sample = []Point{{-1.5, 0.5}, {8, 0.1}}

	// saved holds the sample in the forms that people and spreadsheets write.
	saved = []string{
		"sinr_db,bler\n-1.5,0.5\n8,0.1\n",
		"-1.5 0.5\n8 1e-1",
		"Link, 2nd run\n\nSINR (dB);BLER\n8;0,1\n−1,5;0,5\n;\n",
		"MCS,13\nBLER [%],SNR,note\n50,-1.5,edge\n10,8",
		"sinr\tbler\ndB\t%\n-1.5\t50\n8\t10",
		`"-1,5 dB","50 %"` + "\n" + `"8 dB","10%"`,
		"site,sinr,bler\na,-1.5,0.5\nb,8,0.1",
	}

	// unclear maps tables that must be refused to a part of the error.
	unclear = map[string]string{
		"sinr,bler":                      "no rows",
		"sinr,bler\n-1,5,0,5":            "line 2: 4 cells",
		"sinr,bler\n1,50":                "line 2: \"50\" is not a block error rate",
		"sinr,bler\n1,0.5\n2,":           "line 3",
		"sinr,bler\n?,0.5\n2,0.1":        "line 2",
		"sinr,bler\n1,0.5\n1.0,0.4":      "on line 2 too",
		"sinr,bler qpsk,bler qam\n1,0,0": "line 1: several columns",
		"sinr (linear),bler\n1,0.5":      "in dB",
		"sinr,bler\n#DIV/0!,0.5\n2,0.1":  `line 2: "#DIV/0!" is not an SINR`,
		"1,0.5,0.2":                      "3 cells",
		"1,0.5\n2,NaN":                   "line 2",
		"1,0.5\nmean,0.5":                "line 2",
		"p,gain\n0.5,1\n0.1,0":           "line 1",
	}
)

func TestCurveReadsTheSameHoweverSaved(t *testing.T) {
	for _, text := range saved {
		if got, err := parseCurve(text); err != nil || !slices.Equal(got, sample) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestUnclearCurveIsRefused(t *testing.T) {
	for text, want := range unclear {
		if _, err := parseCurve(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzCurve(f *testing.F) {
	for _, text := range saved {
		f.Add(text)
	}
	for text := range unclear {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		points, _ := parseCurve(text)
		for i, p := range points {
			inRange := p.BLER >= 0 && p.BLER <= 1 && math.Abs(p.SINR) <= maxDecibels
			rising := i == 0 || p.SINR > points[i-1].SINR
			if !inRange || !rising {
				t.Fatalf("point %d of %v", i, points)
			}
		}
	})
}

func TestEvaluate(t *testing.T) {
	code := codec.Params{Code: codec.Systematic, Field: gf.GF2, K: 30}
	r, err := Evaluate(t.Context(), Curve{Points: sample}, code, 15, Block)
	if err != nil {
		t.Fatal(err)
	}
	// These are the reference values for 10% loss.
	row := r.Rows[1]
	if math.Abs(row.Milliseconds-348.22466443) > 1e-6 || math.Abs(row.Outage-2.063756511e-3) > 1e-12 {
		t.Errorf("%+v", row)
	}
	if strings.Contains(r.Text(), "approximation") {
		t.Error("a user's curve is called an approximation")
	}

	r, err = Evaluate(t.Context(), BuiltIn(), code, 15, Block)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(r.Text(), "approximation") || !slices.Contains(r.Table()[1], "approximation") {
		t.Error("the built-in curve is not called an approximation")
	}

	// The outage runs from near 1 to far below any percentage, and its mean is capped at the deadline.
	table, _, _ := strings.Cut(r.Text(), "approximation")
	endsInPercent := strings.Contains(table, "%\n")
	if endsInPercent || !strings.Contains(table, "e-") || strings.Contains(table, "mean delay") {
		t.Errorf("the table mixes notations, or misnames its mean:\n%s", table)
	}
}
