package sender

import (
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestWhatARouteLeavesUnusedGoesToTheOthers(t *testing.T) {
	const limit = 120
	for name, c := range map[string]struct{ used, want []units.Rate }{
		"alone":                 {[]units.Rate{5}, []units.Rate{120}},
		"all want more":         {[]units.Rate{120, 40, 60}, []units.Rate{40, 40, 40}},
		"one is slow":           {[]units.Rate{100, 16, 100}, []units.Rate{51, 40, 51}},
		"one is blocked":        {[]units.Rate{60, 0}, []units.Rate{120, 60}},
		"a loan is called back": {[]units.Rate{72, 48}, []units.Rate{66, 60}},
	} {
		claims := make([]*claim, len(c.used))
		for i, used := range c.used {
			claims[i] = &claim{used: used}
		}
		setCeilings(limit, slices.Clone(claims))
		for i, claim := range claims {
			if claim.ceiling != c.want[i] {
				t.Errorf("%s: route %d may use %d, want %d", name, i, claim.ceiling, c.want[i])
			}
		}
	}
}

func TestAClaimFollowsWhatItsRouteSends(t *testing.T) {
	const bytesPerPeriod = 12_500 // This makes 10 Mbit/s.
	c := claim{used: 100 * units.Mbit, measuredAt: epoch}
	for i := range uint64(100) {
		c.measure(epoch.Add(time.Duration(i)*dividePeriod), i*bytesPerPeriod)
	}
	if c.used < 10*units.Mbit || c.used > 11*units.Mbit {
		t.Errorf("after a second at 10 Mbit/s, its use is %v", c.used)
	}
}

func TestTheSumOfAllBatchesKeepsToTheLimit(t *testing.T) {
	r := rateShare{limit: 8 * units.Mbit} // A byte takes a microsecond.
	for range 100 {
		r.charge(epoch, 1000)
	}
	if got, want := r.readyAt.Sub(epoch), 100*time.Millisecond-shareCredit; got != want {
		t.Errorf("the next batch may go after %v, want %v", got, want)
	}
}
