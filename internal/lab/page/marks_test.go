package page

import (
	"math"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/internal/lab/study/studytest"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/test/testenv"
)

// unrequested returns a study of three receivers' own reports, with a transfer at each omega.
func unrequested(t *testing.T, loss string, omegas ...int) *study.Study {
	var paths []string
	for _, omega := range omegas {
		record := studytest.Point{
			Requested:   loss,
			Code:        codec.Systematic,
			Field:       gf.GF256,
			K:           10,
			Omega:       omega,
			Receivers:   3,
			Generations: 750,
			Seed:        uint64(omega),
		}.Record(t)
		paths = append(paths, studytest.Write(t, record.Receivers...), studytest.Write(t, record.Sender))
	}
	s, err := study.Read(paths, nil)
	testenv.Must(t, err)
	return s
}

func TestAnArrowCountsEveryReceiversGenerations(t *testing.T) {
	limit := 1 - math.Pow(0.025, 1.0/2250)
	for _, m := range receiverMeasurements(unrequested(t, "1%", 12).Rows()) {
		if math.Abs(m.outageInterval.High-limit) > 1e-9 {
			t.Errorf("the arrow is at %v, want %v", m.outageInterval.High, limit)
		}
	}
}

func TestAGroupIsDrawnWithTheBoundsThatJudgedIt(t *testing.T) {
	s := unrequested(t, "10%", 2, 4)
	rows := []*study.Row{s.Runs[0].Rows[0], s.Runs[1].Rows[0]}
	best, worst, err := groupBounds(s, byOmega, byOmega.samples(rows), rows)
	testenv.Must(t, err)

	for i, run := range s.Runs {
		if named := groupChannels(run); !strings.HasPrefix(named, percent(run.Group.Losses[0].Mean())) {
			t.Errorf("the bounds for %v are said to be for %s", run.Group.Losses, named)
		}
		if best.outage[i].Y != run.Group.Best.Outage() || worst.outage[i].Y != run.Group.Worst.Outage() {
			t.Errorf("omega %d is drawn between %v and %v", run.Group.Omega, best.outage[i], worst.outage[i])
		}
	}
}
