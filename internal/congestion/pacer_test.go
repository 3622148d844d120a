package congestion

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/units"
)

func TestPacerMakesUpForALateTimerButNotForAStall(t *testing.T) {
	const packet, rate = 1250, 10 * units.Mbit // a millisecond each
	for late, want := range map[time.Duration]int{0: 1, 2 * time.Millisecond: 3, time.Minute: 1 + int(maxCredit/time.Millisecond)} {
		var p Pacer
		p.Charge(time.Unix(1, 0), packet, rate)
		sent := 0
		for now := p.Next().Add(late); !now.Before(p.Next()); sent++ {
			p.Charge(now, packet, rate)
		}
		if sent != want {
			t.Errorf("%v late: %d packets at once, want %d", late, sent, want)
		}
	}
}

func TestBatch(t *testing.T) {
	for rate, want := range map[units.Rate]int{50 * units.Kbit: 1, 100 * units.Mbit: 8, units.Gbit: 2 * offloadBatch} {
		if got := Batch(1514, rate); got != want {
			t.Errorf("%v: %d packets, want %d", rate, got, want)
		}
	}
}
