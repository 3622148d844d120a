package congestion

import (
	"testing"
	"time"
)

// airtime is that of each batch in these tests.
const airtime = 100 * time.Microsecond

// sendDue charges every batch that may go now, and returns their number.
func sendDue(p *pacer, now time.Time, credit time.Duration) (sent int) {
	for ; !now.Before(p.next()); sent++ {
		p.charge(now, airtime, credit)
	}
	return sent
}

func TestPacerMakesUpForALateTimerButNotForAStall(t *testing.T) {
	for _, c := range []struct {
		late   time.Duration
		credit time.Duration
		want   int
	}{
		{0, maxDebt, 1},
		{2 * airtime, maxDebt, 3},
		{time.Minute, maxDebt, 1 + int(maxDebt/airtime)},
		{time.Minute, 2 * airtime, 3},
	} {
		var p pacer
		p.charge(epoch, airtime, c.credit)
		if sent := sendDue(&p, p.next().Add(c.late), c.credit); sent != c.want {
			t.Errorf("%+v: %d batches at once", c, sent)
		}
	}
}

func TestPacerKeepsTheRateWithLittleCredit(t *testing.T) {
	const wakeUps = 20_000
	for name, lateness := range map[string]func(wakeUp int) time.Duration{
		"a coarse timer": func(int) time.Duration { return 3 * airtime },
		"a coarse timer that is often not needed": func(wakeUp int) time.Duration {
			return time.Duration(wakeUp%4/3) * 10 * airtime
		},
		"rare stalls": func(wakeUp int) time.Duration {
			if wakeUp%200 == 1 {
				return 5 * airtime
			}
			return 0
		},
	} {
		var p pacer
		now := epoch
		sent := 0
		for wakeUp := range wakeUps {
			sent += sendDue(&p, now, airtime/2)
			now = p.next().Add(lateness(wakeUp))
		}
		if share := float64(sent) * airtime.Seconds() / now.Sub(epoch).Seconds(); share < 0.98 || share > 1 {
			t.Errorf("%s: sent at %.3f of the rate", name, share)
		}
	}
}
