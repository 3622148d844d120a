package oneway

import (
	"errors"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// test/oneway holds these plans against simulations.

const (
	frameRatio  = 1514.0 / 1440
	gigabitSlot = 12112 * time.Nanosecond
)

func request(generations uint64, loss string) Request {
	return Request{
		Params:      codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 256, PacketSize: 1440},
		Interleave:  8,
		Generations: generations,
		Receivers:   must.Get(plan.AssessGroup([]netem.Loss{must.Get(netem.ParseLoss(loss))}, plan.DefaultConfidence)),
		Target:      1e-6,
	}
}

func TestFiveGibibytesOutlastSecondsAtAGigabit(t *testing.T) {
	r := request(14564, "1%")
	r.Parity = new(5 * units.Percent)
	p := must.Get(Make(r))
	wire := frameRatio * float64(256+p.Omega) / 256 * float64(1+p.Parity.Share())
	if outage := p.LossyOutage.Duration(gigabitSlot); wire > 1.17 || outage < 1500*time.Millisecond || p.Failure > r.Target {
		t.Errorf("the wire is %.3f, the outage %v and the chance of failure %g", wire, outage, p.Failure)
	}
}

func TestWhenThereIsParity(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Request)
		rows   int
		dealt  bool
	}{
		"by default":            {func(*Request) {}, 6, true},
		"with a pinned omega":   {func(r *Request) { r.Omega = new(30) }, 0, false},
		"asked for with omega":  {func(r *Request) { r.Omega = new(30); r.Parity = new(units.Percent) }, 1, true},
		"turned off":            {func(r *Request) { r.Parity = new(units.Share) }, 0, false},
		"for a few generations": {func(r *Request) { r.Generations = 16 }, 0, false},
		"in a carousel":         {func(r *Request) { r.Carousel = true }, 100, true},
		"for a stream":          {func(r *Request) { r.Reading = Live }, 15, false},
	} {
		r := request(100, "10%")
		c.change(&r)
		if p := must.Get(Make(r)); p.Parity.Rows != c.rows || p.Parity.Dealt() != c.dealt {
			t.Errorf("%s: %+v", name, p.Parity)
		}
	}
}

func TestParityForOneBlockIsSpentOnOmega(t *testing.T) {
	r := request(4, "10%")
	without := must.Get(Make(r))
	r.Parity = new(50 * units.Percent)
	with := must.Get(Make(r))
	if with.Parity.On() || 256+with.Omega < (256+without.Omega)*3/2 || with.LossyOutage == 0 {
		t.Errorf("got %+v, and %+v without parity", with, without)
	}
}

func TestEveryPlanMeetsItsTarget(t *testing.T) {
	for _, loss := range []string{"0%", "1%", "30%", "gemodel 1% 9%"} {
		for _, generations := range []uint64{1, 17, 729, 3_000_000} {
			for reading := AnyOrder; reading <= Live; reading++ {
				r := request(generations, loss)
				r.Params.K = 32
				r.Reading = reading
				if p := must.Get(Make(r)); p.Failure > r.Target || p.LossyOutage > p.CleanOutage {
					t.Errorf("%s, %d generations, reading %d: %+v", loss, generations, reading, p)
				}
			}
		}
	}
}

func TestForOutageTakesTheLeastParity(t *testing.T) {
	for _, loss := range []string{"1%", "gemodel 1% 9%"} {
		r := request(2913, loss)
		outage := Packets(time.Second / gigabitSlot)
		p := must.Get(ForOutage(r, outage))
		r.Parity = new(p.Share - units.Percent/10)
		if less := must.Get(Make(r)); p.LossyOutage < outage || less.LossyOutage >= outage {
			t.Errorf("%s: %v outlasts %d packets, and less parity %d; want %d", loss, p.Share, p.LossyOutage, less.LossyOutage, outage)
		}
		if _, err := ForOutage(r, 100*outage); !errors.Is(err, deadline.ErrOutOfReach) {
			t.Errorf("%s: an outage longer than the transfer gives %v", loss, err)
		}
	}
}

func TestSecondsRoundDown(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0:                         "0 s",
		1999 * time.Millisecond:   "1.9 s",
		119 * time.Millisecond:    "0.11 s",
		5678 * time.Microsecond:   "0.0056 s",
		123900 * time.Millisecond: "123 s",
	} {
		if got := Seconds(d); got != want {
			t.Errorf("%v is %q, want %q", d, got, want)
		}
	}
}
