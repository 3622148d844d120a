package oneway

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// frameRatio is the bytes on the wire for each byte of a packet of the usual size.
const frameRatio = 1514.0 / 1440

// wire returns the bytes that packets of the usual size would take, for each byte of a request's payload.
func (rec *recording) wire(r oneway.Request) float64 {
	return frameRatio * float64(rec.packets*r.Params.PacketSize) / float64(len(payloadFor(r)))
}

// starts returns where to try an outage: at both ends, across the end of the data, and at random.
func (rec *recording) starts(length, random int) []int {
	dataEnd := int(rec.report.Sent.First)
	starts := []int{0, rec.packets + 1 - length, max(dataEnd-length, 0), max(dataEnd-length/2, 0)}
	source := rand.New(rand.NewPCG(uint64(length), 0))
	for range random {
		starts = append(starts, source.IntN(rec.packets-length))
	}
	return starts
}

func TestThePromisedOutageIsOutlastedAtAnyMoment(t *testing.T) {
	for name, change := range map[string]func(*oneway.Request){
		"one stripe":      func(r *oneway.Request) { r.Generations = 183 },
		"three stripes":   func(r *oneway.Request) { r.Generations = 650 },
		"one block":       func(r *oneway.Request) { r.Generations = 5 },
		"much parity":     func(r *oneway.Request) { r.Parity = new(70 * units.Percent) },
		"no interleaving": func(r *oneway.Request) { r.Interleave = 1 },
		"uneven shifts":   func(r *oneway.Request) { r.Interleave = 7; r.Params.K = 30 },
		"no omega":        func(r *oneway.Request) { r.Omega = new(0); r.Parity = new(8 * units.Percent) },
		"GF(2)":           func(r *oneway.Request) { r.Params.Field = gf.GF2 },
		"non-systematic":  func(r *oneway.Request) { r.Params.Code = codec.NonSystematic },
		"Reed-Solomon":    func(r *oneway.Request) { r.Params.Code = codec.ReedSolomon },
		"windows":         func(r *oneway.Request) { r.Reading = oneway.InOrder },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := request(code(32), 401, 0.1)
			change(&r)
			rec := studio{request: r}.recordFile(t)
			want := payloadFor(r)
			promised := int(rec.plan.CleanOutage)
			for _, from := range rec.starts(promised, 8) {
				if !rec.delivers(t, link{outages: []outage{{from, from + promised}}}, want) {
					t.Errorf("an outage of %d packets from %d on lost the file", promised, from)
				}
			}
			// The promise is not far below the truth.
			const slack = 3
			if promised == 0 || rec.delivers(t, link{outages: []outage{{1, 1 + slack*promised}}}, want) {
				t.Errorf("an outage of %d times the promised %d packets was outlasted", slack, promised)
			}
		})
	}
}

// The generations are as many as in 256 MiB.
func TestTheHeadlineFigures(t *testing.T) {
	const generations = 729
	t.Run("default flags", func(t *testing.T) {
		t.Parallel()
		r := request(code(256), generations, 0.1)
		rec := studio{request: r}.recordFile(t)
		want := payloadFor(r)
		length := rec.packets * 4 / 100
		if rec.wire(r) > 1.35 {
			t.Errorf("the wire is %.3f", rec.wire(r))
		}
		links := []link{{loss: netem.Independent(0.1)}}
		for _, from := range rec.starts(length, 2) {
			links = append(links, link{outages: []outage{{from, from + length}}})
		}
		for _, l := range links {
			if !rec.delivers(t, l, want) {
				t.Errorf("%+v lost the file", l)
			}
		}
	})

	t.Run("three outages", func(t *testing.T) {
		t.Parallel()
		r := request(code(256), generations, 0.01)
		r.Parity = new(20 * units.Percent)
		rec := studio{request: r}.recordFile(t)
		if rec.wire(r) > 1.36 {
			t.Errorf("the wire is %.3f", rec.wire(r))
		}
		length := rec.packets * 4 / 100
		starts := rec.starts(length, 8)
		for i := 0; i < len(starts); i += 3 {
			l := link{loss: netem.Independent(0.01), seed: uint64(i)}
			for _, from := range starts[i : i+3] {
				l.outages = append(l.outages, outage{from, from + length})
			}
			if !rec.delivers(t, l, payloadFor(r)) {
				t.Errorf("%+v lost the file", l.outages)
			}
		}
	})
}

func TestACarouselServesAnyLossFromAnyMoment(t *testing.T) {
	for generations, most := range map[uint64]float64{23: 1.4, 140: 1.32} {
		t.Run(fmt.Sprint(generations, " generations"), func(t *testing.T) {
			t.Parallel()
			r := request(code(256), generations, 0.1)
			r.Carousel = true
			want := payloadFor(r)
			needed := len(want) / r.Params.PacketSize
			rec := studio{request: r, packets: 5 * needed}.recordFile(t)

			// The receiver hears as many packets as fit into so many times its limit.
			within := func(times, loss float64, joins int) bool {
				leaves := joins + int(times*float64(needed)/frameRatio/(1-loss))
				l := link{loss: netem.Independent(loss), outages: []outage{{0, joins}, {leaves, rec.packets + 1}}}
				return rec.delivers(t, l, want)
			}
			for _, loss := range []float64{0, 0.15, 0.3, 0.4} {
				for _, joins := range []int{0, needed / 3, needed * 5 / 4, 2 * needed} {
					if !within(most, loss, joins) {
						t.Errorf("at %g loss, a receiver that joins after %d packets needs more", loss, joins)
					}
				}
			}
			if within(1.04, 0.3, 0) {
				t.Error("a receiver beat the limit")
			}
		})
	}
}

func TestAPlanForAStatedOutageOutlastsIt(t *testing.T) {
	r := request(code(32), 300, 0.05)
	const length = 2000
	p := must.Get(oneway.ForOutage(r, length))
	r.Omega = &p.Omega
	r.Parity = &p.Share
	rec := studio{request: r}.recordFile(t)
	if rec.plan.Parity != p.Parity {
		t.Fatalf("its flags give %+v, and not %+v", rec.plan.Parity, p.Parity)
	}
	for i, from := range rec.starts(length, 10) {
		l := link{loss: netem.Independent(0.05), seed: uint64(i), outages: []outage{{from, from + length}}}
		if !rec.delivers(t, l, payloadFor(r)) {
			t.Errorf("an outage from %d on lost the file", from)
		}
	}
}
