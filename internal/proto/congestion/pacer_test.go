package congestion

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestPacerMakesUpForALateTimerButNotForAStall(t *testing.T) {
	// One packet takes a millisecond.
	const packet = 1250
	const rate = 10 * units.Mbit
	for late, want := range map[time.Duration]int{
		0:                    1,
		2 * time.Millisecond: 3,
		time.Minute:          1 + int(maxCredit/time.Millisecond),
	} {
		var p Pacer
		p.Charge(epoch, packet, rate)
		sent := 0
		for now := p.Next().Add(late); !now.Before(p.Next()); sent++ {
			p.Charge(now, packet, rate)
		}
		if sent != want {
			t.Errorf("%v late: %d packets at once, want %d", late, sent, want)
		}
	}
}
