package study

import (
	"bytes"
	"encoding/csv"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/study/studytest"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

// trio is a group of three. The model of a Reed-Solomon group is exact, so its bounds meet.
func trio(requested, actual string) studytest.Point {
	p := point(requested, actual)
	p.Code = codec.ReedSolomon
	p.Field = gf.GF256
	p.K = 20
	p.Omega = 5
	p.Receivers = 3
	p.Generations = 500
	return p
}

// lastLine returns a function that gives a cell of the last line of a study's CSV.
func lastLine(t *testing.T, s *Study) func(column string) string {
	t.Helper()
	var b bytes.Buffer
	if err := s.WriteCSV(&b); err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(&b).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return func(column string) string { return lines[len(lines)-1][slices.Index(lines[0], column)] }
}

func says(t *testing.T, s *Study, wants ...string) {
	t.Helper()
	text := strings.Join(s.Summary().Sentences(), " ")
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("the summary lacks %q: %s", want, text)
		}
	}
}

func TestAGroupsBoundsAllowForABurstyReceiver(t *testing.T) {
	record := trio("10%", "10% + 20% + "+bursts).Record(t)
	s := read(t, studytest.Write(t, record.Receivers...), studytest.Write(t, record.Sender))
	run := s.Runs[0]

	var independent []netem.Loss
	for _, r := range run.Rows {
		independent = append(independent, r.Model.Loss)
	}
	wrong, err := run.Model().PredictGroup(independent, run.Group.Omega)
	if err != nil || run.Group.OutageInterval().Low <= wrong.Worst.Outage() {
		t.Fatalf("the bounds for independent loss should miss %+v: %v", run.Group.Group, err)
	}

	cell := lastLine(t, s)
	if run.Group.Standing() != Within || cell("model") != "independent loss and fitted bursts" {
		t.Errorf("%s, for %s", run.Group.Standing(), cell("model"))
	}
	says(t, s, "1 of 1 group delays", "came in bursts, and the bounds allow for those")
}

func TestAGroupOnAnotherChannelIsSaidToBe(t *testing.T) {
	// These bursts take the outage a little beyond the bounds, where chance alone might have put it.
	s := read(t, studytest.Write(t, trio("15%", "15% + 15% + gemodel 6% 29%").Record(t)))
	g := s.Runs[0].Group
	if g.WithinBounds() || g.P < FalseAlarm/float64(s.Comparisons) {
		t.Fatalf("this is not the case that the test is for: %+v against %v, p %v", g.Group, g.Best.Outage(), g.P)
	}

	cell := lastLine(t, s)
	if cell("verdict") != "disagrees" || cell("as_requested") != "false" || cell("within_bounds") != "false" {
		t.Errorf("%s, as requested: %s", cell("verdict"), cell("as_requested"))
	}
	says(t, s, "0 of 1 group delays", "did not have the requested loss")
}

func TestAGroupThatMissesByChanceIsNeitherWithinNorFlagged(t *testing.T) {
	record := trio("15%", "").Record(t)
	predicted := read(t, studytest.Write(t, record)).Runs[0].Group.Best.Outage()
	record.Sender.Group.Outage = predicted + 0.06 // The 95% interval reaches about 0.045 either way.

	s := read(t, studytest.Write(t, record))
	if got := s.Runs[0].Group.Standing(); got != Near || s.Summary().Flagged() {
		t.Errorf("%s: %+v", got, s.Summary())
	}
	says(t, s, "0 of 1 group delays", "chance explains the gap")
}

func TestAGroupWithNoVarianceIsWithinItsBounds(t *testing.T) {
	// No packet is lost in so few generations, although the model's mean is a little above K.
	p := trio("0.001%", "0%")
	p.Generations = 50
	if g := read(t, studytest.Write(t, p.Record(t))).Runs[0].Group; g.Standing() != Within {
		t.Errorf("%s: %+v against %v", g.Standing(), g.MeanInterval(), g.Best.MeanTransmissions())
	}
}

func TestNoOutageInAPoolCountsEveryGeneration(t *testing.T) {
	p := trio("1%", "")
	p.Generations = 750
	pool := Pooled(read(t, studytest.Write(t, p.Record(t))).Rows())

	limit := 1 - math.Pow(0.025, 1.0/2250)
	if pool.Generations != 2250 || pool.Outage != 0 || math.Abs(pool.Interval.High-limit) > 1e-9 {
		t.Errorf("%+v, want a limit of %v", pool, limit)
	}
}

func TestResultsOfVersion1Open(t *testing.T) {
	s := read(t, "testdata/results-v1.jsonl")
	sum := s.Summary()
	if sum.Rows != 6 || sum.Groups != 2 || sum.Flagged() || len(s.Warnings) > 0 {
		t.Errorf("%+v, warnings %q", sum, s.Warnings)
	}
	if cell := lastLine(t, s); cell("outage") != "0.508" || cell("within_bounds") != "true" {
		t.Errorf("the last group has an outage of %s", cell("outage"))
	}
	says(t, s, "Milliseconds were not tested", string(olderReport))
}
