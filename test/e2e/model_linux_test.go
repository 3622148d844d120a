package e2e

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// Small generations of small packets give many samples in little time. The rate
// is low enough that a receiver's socket holds about two seconds of them.
const (
	smallK      = 8
	smallMTU    = 188
	smallPacket = 128
	generations = 6000
)

func smallFile(t *testing.T) string {
	return harness.File(t, "a.bin", generations*smallK*smallPacket)
}

func smallFlags(more ...string) []string {
	return append([]string{"--k", strconv.Itoa(smallK), "--mtu", strconv.Itoa(smallMTU), "--rate", "30mbit"}, more...)
}

// tolerance bounds the error of a mean of n independent values that lie within
// span of each other, by Bernstein's inequality. The kernel's losses cannot be
// seeded, so the bound fails less than once in 1e8 times: the package makes
// fewer than a hundred such comparisons.
func tolerance(variance, span, n float64) float64 {
	const falseAlarm = 1e-8
	l := math.Log(2 / falseAlarm)
	b := span * l / (3 * n)
	return b + math.Sqrt(b*b+2*variance*l/n)
}

// shareFits reports whether a share measured in n trials could have come from the probability p.
func shareFits(measured, p, n float64) bool {
	return math.Abs(measured-p) <= tolerance(p*(1-p), 1, n)
}

// fits reports whether n generations with this outage and mean could have come from d.
func fits(d deadline.Distribution, n uint64, outage, mean float64) bool {
	omega := float64(len(d.PMF) - 1)
	overhead := d.MeanOverhead()
	variance := d.Outage() * (omega - overhead) * (omega - overhead)
	for w, p := range d.PMF {
		variance += p * (float64(w) - overhead) * (float64(w) - overhead)
	}
	meanFits := math.Abs(mean-d.MeanTransmissions()) <= tolerance(variance, omega, float64(n))
	return meanFits && shareFits(outage, d.Outage(), float64(n))
}

func predict(t *testing.T, scheme deadline.Scheme, field int, loss float64, omega int) deadline.Distribution {
	t.Helper()
	d, err := deadline.Model{Scheme: scheme, K: smallK, Field: field}.Predict(netem.Independent(loss), omega)
	testenv.Must(t, err)
	return d
}

func TestMeasuredAgreesWithPredicted(t *testing.T) {
	type experiment struct {
		code   string
		scheme deadline.Scheme
		field  int
		omega  int
		loss   float64
	}
	cases := map[string]experiment{}
	for code, scheme := range map[string]deadline.Scheme{
		"systematic":    deadline.Systematic,
		"nonsystematic": deadline.NonSystematic,
	} {
		for _, field := range []int{2, 4} {
			for loss, omega := range map[float64]int{0.1: 1, 0.3: 4} {
				cases[fmt.Sprintf("%s,q=%d,loss=%v", code, field, loss)] = experiment{code, scheme, field, omega, loss}
			}
		}
	}
	testenv.Each(t, cases, func(t *testing.T, c experiment) {
		net := harness.NewLAN(t, lan.Config{Receivers: 1})
		file := smallFile(t)
		net.SetLoss(c.loss)
		rx := net.Receiver(0, "--once")
		flags := smallFlags("--code", c.code, "--field", strconv.Itoa(c.field), "--omega", strconv.Itoa(c.omega))
		net.Sender(append(flags, "--one-way", file)...).Expect(0)
		rx.Expect(1)
		rx.Lacks(file)

		r := rx.Report()
		asked := predict(t, c.scheme, c.field, c.loss, c.omega)
		m := r.Measured
		t.Logf("loss %.4f; outage %.4f, predicted %.4f; transmissions %.3f, predicted %.3f",
			m.Loss, m.Outage, asked.Outage(), m.MeanTransmissions, asked.MeanTransmissions())
		if m.Generations != generations || m.Overflowed > 0 {
			t.Fatalf("measured %d generations of %d, and %d lost packets in the receiver", m.Generations, generations, m.Overflowed)
		}
		if m.Outages != r.Missing {
			t.Errorf("%d outages, but %d generations missing", m.Outages, r.Missing)
		}
		if !shareFits(m.Loss, c.loss, float64(generations*(smallK+c.omega))) {
			t.Error("the measured loss is not the kernel's")
		}
		if !fits(asked, m.Generations, m.Outage, m.MeanTransmissions) {
			t.Error("the measurement does not fit the prediction for the kernel's loss")
		}
		own := predict(t, c.scheme, c.field, m.Loss, c.omega)
		const rounding = 1e-9
		p := r.Predicted
		if math.Abs(p.Outage-own.Outage()) > rounding || math.Abs(p.MeanTransmissions-own.MeanTransmissions()) > rounding {
			t.Errorf("the receiver predicts %+v, which is not the model at the measured loss", p)
		}

		otherField := map[int]int{2: 4, 4: 2}[c.field]
		otherScheme := deadline.Systematic
		if c.scheme == deadline.Systematic {
			otherScheme = deadline.NonSystematic
		}
		wrong := map[string]deadline.Distribution{
			"the other field":   predict(t, c.scheme, otherField, c.loss, c.omega),
			"an ideal code":     predict(t, deadline.Ideal, c.field, c.loss, c.omega),
			"a longer deadline": predict(t, c.scheme, c.field, c.loss, c.omega+1),
		}
		// At 30% loss few source packets survive, and the schemes are too alike to tell apart.
		if c.loss == 0.1 {
			wrong["the other scheme"] = predict(t, otherScheme, c.field, c.loss, c.omega)
		}
		for name, d := range wrong {
			if fits(d, m.Generations, m.Outage, m.MeanTransmissions) {
				t.Errorf("the measurement also fits %s", name)
			}
		}
	})
}

func TestMeasuredAgreesWhileOmegaMoves(t *testing.T) {
	t.Parallel()
	const loss = 0.2
	net := harness.NewLAN(t, lan.Config{Receivers: 1})
	file := smallFile(t)
	net.SetLoss(loss)
	rx := net.Receiver(0, "--once")
	tx := net.Sender(smallFlags("--field", "2", file)...)
	delivered(file, tx, rx)

	// A moving omega means the packed form, whose headers take under 1% more generations.
	r := rx.Report()
	m := r.Measured
	sent := tx.SenderReport().Group.Generations
	if len(r.Deadlines) < 2 || m.Generations != sent || sent < generations || sent > generations*101/100 {
		t.Fatalf("measured %d generations of %d, with the deadlines %v", m.Generations, sent, r.Deadlines)
	}
	var outage, mean, span float64
	for _, seen := range r.Deadlines {
		d := predict(t, deadline.Systematic, 2, loss, seen.N-smallK)
		share := float64(seen.Generations) / float64(sent)
		outage += share * d.Outage()
		mean += share * d.MeanTransmissions()
		span = float64(seen.N - smallK)
	}
	t.Logf("deadlines %v: outage %.4f, predicted %.4f; transmissions %.3f, predicted %.3f",
		r.Deadlines, m.Outage, outage, m.MeanTransmissions, mean)
	// No values within a span vary more than those at its two ends.
	maxVariance := span * span / 4
	meanFits := math.Abs(m.MeanTransmissions-mean) <= tolerance(maxVariance, span, generations)
	if !shareFits(m.Outage, outage, generations) || !meanFits {
		t.Error("the measurement does not fit the prediction for the kernel's loss")
	}
}
