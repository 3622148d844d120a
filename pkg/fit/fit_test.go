package fit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/netem"
)

func record(spec string, seed uint64, packets int) []bool {
	channel := must.Get(netem.ParseLoss(spec)).Channel(seed)
	lost := make([]bool, packets)
	for i := range lost {
		lost[i] = channel.Drop()
	}
	return lost
}

// runs returns a trace of runs of the given lengths, which are delivered and lost in turn.
func runs(lengths ...int) []bool {
	var lost []bool
	for i, length := range lengths {
		lost = append(lost, slices.Repeat([]bool{i%2 == 1}, length)...)
	}
	return lost
}

// tooMany reports whether an event of the given chance happens so often in fewer than one run in a thousand.
func tooMany(count, trials int, chance float64) bool {
	return distuv.Binomial{N: float64(trials), P: chance}.Survival(float64(count-1)) < 1e-3
}

func contains(i fit.Interval, x float64) bool { return i.Low <= x && x <= i.High }

func TestSteadyChannelsAreRecovered(t *testing.T) {
	const traces = 40
	for _, spec := range []string{"10%", "gemodel 1% 9%", "gemodel 1% 4% 50% 2%"} {
		truth := must.Get(netem.ParseLoss(spec))
		want, _ := truth.Chain()

		var wrongStates, alarms, missed, tooWide int
		for seed := range uint64(traces) {
			f := must.Get(fit.Trace(record(spec, seed, 6000)))
			if got, _ := f.Channel.Chain(); len(got.Loss) != len(want.Loss) {
				wrongStates++
			}
			if f.Drift != nil || f.BurstAgreement() < 1e-3 {
				alarms++
			}
			s := must.Get(f.Summary(0.95))
			if !contains(s.MeanLoss, truth.Mean()) || !contains(s.MeanBurst, truth.MeanBurst()) {
				missed++
			}
			if contains(s.MeanLoss, 2*truth.Mean()) {
				tooWide++
			}
		}
		if tooMany(wrongStates, traces, 0.01) || tooMany(alarms, traces, 0.01) || tooMany(missed, traces, 0.1) || tooWide > 0 {
			t.Errorf("%s: %d fits have the wrong states, %d raise an alarm, %d miss the truth, and %d allow twice the loss",
				spec, wrongStates, alarms, missed, tooWide)
		}
	}
}

func TestARareOutageGetsItsOwnState(t *testing.T) {
	for _, at := range []int{0, 9000, 17_800} {
		lost := record("gemodel 2% 50%", 1, 18_000)
		copy(lost[at:], runs(0, 200))
		f := must.Get(fit.Trace(lost))

		m := deadline.Model{K: 64, Field: 256}
		replayed := must.Get(m.Replay(netem.Replay(lost), 64))
		fitted := must.Get(m.Predict(f.Channel, 64)).Outage()
		twoStates := must.Get(m.Predict(f.Netem, 64)).Outage()
		if fitted < replayed/2 || fitted > 2*replayed || twoStates > replayed/100 {
			t.Errorf("outage at %d: replayed %g, fitted %g, with two states %g", at, replayed, fitted, twoStates)
		}
		if mean := netem.Replay(lost).Mean(); math.Abs(f.Channel.Mean()/mean-1) > 0.01 || f.Drift != nil {
			t.Errorf("outage at %d: the mean is %v for %v, and the drift %+v", at, f.Channel.Mean(), mean, f.Drift)
		}
	}
}

func TestDrift(t *testing.T) {
	low := record("25%", 1, 3000)
	high := record("50%", 2, 3000)
	for name, c := range map[string]struct {
		lost     []bool
		from, to int
	}{
		"up":     {slices.Concat(low, high), 3000, 6000},
		"down":   {slices.Concat(high, low), 0, 3000},
		"hump":   {slices.Concat(low[:1500], high, low[1500:]), 1500, 4500},
		"hollow": {slices.Concat(high[:1500], low, high[1500:]), 4500, 1500},
	} {
		d := must.Get(fit.Trace(c.lost)).Drift
		const margin = 0.03 // This is over three standard errors of a loss in 3,000 packets.
		if d == nil || d.From != c.from || d.To != c.to || math.Abs(d.Least-0.25) > margin || math.Abs(d.Most-0.5) > margin {
			t.Errorf("%s: %+v", name, d)
		}
	}

	bursty := slices.Concat(record("gemodel 1% 20%", 1, 5000), record("gemodel 5% 20%", 2, 5000))
	if must.Get(fit.Trace(bursty)).Drift == nil {
		t.Error("bursts that become five times as frequent are not drift")
	}
	if d := must.Get(fit.Trace(runs(4000, 2000, 4000))).Drift; d != nil {
		t.Errorf("one outage is drift: %+v", d)
	}
}

func TestBursts(t *testing.T) {
	f := must.Get(fit.Trace(slices.Repeat(runs(90, 10), 100)))
	classes := f.Bursts()
	last := classes[len(classes)-1]
	// The fitted bursts are geometric, and go on after nine packets in ten.
	want := 100 * (math.Pow(0.9, 8) - math.Pow(0.9, 16))
	if last.Shortest != 9 || last.Longest != 16 || last.Measured != 100 || math.Abs(last.Fitted-want) > 0.01 {
		t.Errorf("the last class is %+v, want %v fitted", last, want)
	}
	if p := f.BurstAgreement(); p > 1e-9 {
		t.Errorf("bursts of one length agree with geometric ones, at p = %v", p)
	}
}

func TestRefusals(t *testing.T) {
	if _, err := fit.Trace(nil); err == nil {
		t.Error("an empty trace was fitted")
	}
	f := must.Get(fit.Trace(runs(10, 1)))
	for _, confidence := range []float64{0, 0.05, 1, 95, math.NaN()} {
		_, cautiousErr := f.Cautious(confidence)
		_, summaryErr := f.Summary(confidence)
		if cautiousErr == nil || summaryErr == nil {
			t.Errorf("a confidence of %v was taken", confidence)
		}
	}
}

// FuzzTrace reads each byte as the length of a run, on a scale that reaches into the thousands.
func FuzzTrace(f *testing.F) {
	f.Add(slices.Repeat([]byte{1}, 301))
	for _, seed := range [][]byte{{1}, {0, 1}, {1, 1}, {150}, {0, 150}, {255, 255}, {0, 200, 1, 200}} {
		f.Add(seed)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		seed := make([]byte, 1+random.IntN(80))
		for i := range seed {
			seed[i] = byte(random.IntN(1 << random.IntN(9)))
		}
		f.Add(seed)
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		var lengths []int
		for _, b := range data[:min(len(data), 400)] {
			lengths = append(lengths, int(b)+int(b)*int(b)/32)
		}
		lost := runs(lengths...)
		if len(lost) == 0 {
			return
		}

		fitted := must.Get(fit.Trace(lost))
		if p := fitted.BurstAgreement(); !(p >= 0 && p <= 1) {
			t.Errorf("the p-value is %v", p)
		}
		for _, confidence := range []float64{0.5, 0.95, 0.999999} {
			s := must.Get(fitted.Summary(confidence))
			intervals := []fit.Interval{s.MeanLoss, s.MeanBurst}
			for _, state := range s.States {
				intervals = append(intervals, state.Loss, state.Stay)
			}
			for _, i := range intervals {
				if !contains(i, i.Value) {
					t.Errorf("at %v, an interval is %+v", confidence, i)
				}
			}

			var worst float64
			for _, channel := range must.Get(fitted.Cautious(confidence)) {
				worst = max(worst, channel.Mean())
			}
			if worst == 0 || confidence > 0.5 && worst < s.MeanLoss.Value {
				t.Errorf("at %v, the cautious loss is %v and the trace's %v", confidence, worst, s.MeanLoss.Value)
			}
		}
	})
}
