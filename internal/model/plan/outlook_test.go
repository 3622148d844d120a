package plan

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

func assess(lost []bool) *Outlook { return must.Get(Assess(netem.Replay(lost), DefaultConfidence)) }

// withOutage returns 18,000 packets with short bursts, and one outage of 200.
func withOutage() []bool {
	lost := spec("gemodel 2% 50%").record(1, 18_000)
	copy(lost[9000:], slices.Repeat([]bool{true}, 200))
	return lost
}

// comb returns a trace that loses every eighth packet, for a tenth of the time.
func comb() []bool {
	lost := make([]bool, 40_000)
	for i := range lost {
		lost[i] = i%8 == 0 && i%4000 < 400
	}
	return lost
}

func TestACleanTraceIsNoPromise(t *testing.T) {
	omegaFor := func(packets int, confidence float64) int {
		o := must.Get(Assess(netem.Replay(make([]bool, packets)), confidence))
		return must.Get(o.File(systematic(256), 8, 11_651, 1e-6))
	}
	omegas := []int{0, omegaFor(100_000, 0.95), omegaFor(150, 0.8), omegaFor(150, 0.95), omegaFor(150, 0.999)}
	if !slices.IsSorted(omegas) || len(slices.Compact(slices.Clone(omegas))) < len(omegas) {
		t.Errorf("omega should rise with each of these: %v", omegas)
	}
	if outage := must.Get(assess(make([]bool, 150)).Outage(systematic(16), 1, 5000)); outage == 0 {
		t.Error("a trace promises no outage at all")
	}
}

func TestNoPlanIsDefeatedByItsTrace(t *testing.T) {
	code := systematic(64)
	for name, c := range map[string]struct {
		lost       []bool
		interleave int
	}{
		"a rare outage":                      {withOutage(), 1},
		"a rare outage, interleaved":         {withOutage(), 4},
		"losses in step with the interleave": {comb(), 8},
	} {
		const target = 1e-6
		trace := netem.Replay(c.lost)
		omega := must.Get(Omega(code, trace, c.interleave, target))
		if replayed := must.Get(Replay(code, trace, c.interleave, omega)); replayed > target {
			t.Errorf("%s: omega %d has an outage of %g on its own trace", name, omega, replayed)
		}
		naive := naiveOmega(code, c.lost, c.interleave, target)
		if replayed := must.Get(Replay(code, trace, c.interleave, naive)); replayed < 1000*target {
			t.Errorf("%s: the naive omega %d holds nearly as well, at %g", name, naive, replayed)
		}
	}

	everyOther := netem.Replay(slices.Repeat([]bool{false, true}, 100))
	_, err := Omega(code, everyOther, 2, 0.01)
	if !errors.Is(err, deadline.ErrOutOfReach) || !strings.Contains(err.Error(), "another interleave") {
		t.Errorf("with half of the generations lost whole: %v", err)
	}
}

func TestGroupsWithTraces(t *testing.T) {
	const target = 1e-4
	code := systematic(32)
	short := netem.Replay(make([]bool, 150))
	for _, losses := range [][]netem.Loss{
		slices.Repeat([]netem.Loss{short}, 40),
		{short, netem.Independent(0.1)},
		{netem.Independent(0.05), short, netem.Replay(comb()), short},
	} {
		g := must.Get(AssessGroup(losses, DefaultConfidence))
		omega := must.Get(g.File(code, 8, 1, target))

		sum := func(omega int) (outage float64) {
			for _, o := range g {
				outage += must.Get(o.Outage(code, 8, omega))
			}
			return outage
		}
		outage, exact, err := g.Outage(code, 8, omega)
		if err != nil || exact || outage != sum(omega) || outage > target || sum(omega-1) <= target {
			t.Errorf("%d receivers: omega %d has an outage of %g, exact %v, %v", len(g), omega, outage, exact, err)
		}
	}
}

func TestDoubts(t *testing.T) {
	for _, c := range []struct {
		lost       []bool
		interleave int
		target     float64
		want       []string
	}{
		{spec("10%").record(1, 20_000), 1, 0.01, nil},
		{spec("10%").record(1, 20_000), 1, 1e-6, []string{"too short"}},
		{make([]bool, 150), 1, 0.01, []string{"too short", "no loss"}},
		{append(make([]bool, 150), true), 1, 0.01, []string{"too short", "only 1 burst"}},
		{drifting(ramp).record(1, 6000), 1, 0.1, []string{"drifts"}},
		{pareto(1.5).record(1, 18_000), 1, 0.1, []string{"heavy tail"}},
		{comb(), 8, 1e-3, []string{"too short", "contradicts its fit"}},
	} {
		o := assess(c.lost)
		code := systematic(32)
		omega := must.Get(o.Omega(code, c.interleave, c.target))
		doubts := must.Get(o.Doubts(code, c.interleave, omega, c.target))
		if !slices.EqualFunc(doubts, c.want, strings.Contains) {
			t.Errorf("want %q, got %q", c.want, doubts)
		}
	}
}

func TestTrueFitsAreSeldomContradicted(t *testing.T) {
	const traces = 60
	for _, words := range []string{"10%", "gemodel 1% 9%"} {
		agreed := 0
		for seed := range uint64(traces) {
			o := assess(spec(words).record(seed, 3000))
			if !must.Get(o.Check(systematic(32), 2, 8)).Contradicted {
				agreed++
			}
		}
		if !keepsPromise(agreed, traces, 1-significance) {
			t.Errorf("%s: only %d of %d traces agree with their fit", words, agreed, traces)
		}
	}
}

// Stored experiments describe a trace by this channel, and parse it again.
func TestPredictableHasWordsInNetem(t *testing.T) {
	trace := netem.Replay(withOutage())
	got := Predictable([]netem.Loss{trace, netem.Independent(0.1), trace})
	if _, err := netem.ParseLoss(got[0].String()); err != nil || got[1] != netem.Independent(0.1) || got[2] != got[0] {
		t.Errorf("%v, %v", got, err)
	}
}
