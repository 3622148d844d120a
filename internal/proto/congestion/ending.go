package congestion

import "github.com/rlncast/rlncast/pkg/units"

const (
	// endingRoundTrips is how long before the end of the data the rate stops probing. An overshoot
	// takes one round trip to be heard of, and its repairs take another.
	endingRoundTrips = 2
	// endingShare of a path's top speed is safe, since the highest of noisy readings is a little too high.
	endingShare = 0.97
)

// NearEnd is called after Steer while about that much of the payload is still to be
// sent. If a queue overflowed now, the transfer would have to wait a round trip for the repairs,
// so the rate is held to what the paths have carried.
func (c *Controller) NearEnd(remaining units.Size, paths []*Path) {
	if c.baseRTT == unknownRTT || c.timeFor(bitsPerByte*float64(remaining)) > endingRoundTrips*c.baseRTT {
		return
	}
	for _, p := range paths {
		if !p.Laggard && !p.growth.slowStart() && !c.vouchedFor(p) {
			c.setRate(min(c.rate, endingShare*p.topSpeed()))
		}
	}
}
