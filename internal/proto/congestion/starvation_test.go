package congestion

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestOnlyAStarvedSendersMeasurementsArePassedOver(t *testing.T) {
	const (
		rate         = float64(StartRate)
		packets      = 64
		measurements = 20
	)
	for name, c := range map[string]struct {
		limit units.Rate
		m     measurement
		want  int // This many measurements in a row are passed over.
	}{
		"starved":       {m: measurement{lowerPacedRate: rate, sendingRate: rate / 10}, want: 8},
		"merely busy":   {m: measurement{lowerPacedRate: rate, sendingRate: rate / 3}},
		"a slow link":   {m: measurement{lowerPacedRate: rate, sendingRate: rate / 10, queue: 20 * time.Millisecond}},
		"across a cut":  {m: measurement{pacedRate: rate, lowerPacedRate: rate / 10, sendingRate: rate / 10}},
		"under a limit": {m: measurement{lowerPacedRate: rate, sendingRate: rate / 10}, limit: StartRate},
	} {
		controller := New(c.limit, testPacket, false)
		c.m.packets = packets
		var p Path
		passedOver := 0
		for range measurements {
			if controller.passOverStarved(&p, c.m) {
				passedOver++
			}
		}
		if passedOver != c.want {
			t.Errorf("%s: %d measurements were passed over, want %d", name, passedOver, c.want)
		}
	}
}
