package oneway

import (
	"fmt"
	"math"
	"time"

	"github.com/rlncast/rlncast/internal/text/format"
)

// negligibleDivisor leaves an outage on top of the loss unmentioned if it is under a tenth of that on a clean link.
const negligibleDivisor = 10

// Duration returns how long the packets take, at a slot for each.
func (p Packets) Duration(slot time.Duration) time.Duration { return time.Duration(p) * slot }

// Seconds returns a length of time to two digits. It rounds down, so that it promises no more than it is given.
func Seconds(d time.Duration) string {
	const digits = 2
	if d <= 0 {
		return "0 s"
	}
	decimals := max(digits-1-int(math.Floor(math.Log10(d.Seconds()))), 0)
	unit := max(time.Second/time.Duration(math.Pow10(decimals)), 1)
	return fmt.Sprintf("%.*f s", decimals, d.Truncate(unit).Seconds())
}

// Outlasts says which outages the plan outlasts, at a slot for each packet.
func (p *Plan) Outlasts(slot time.Duration) string {
	clean := Seconds(p.CleanOutage.Duration(slot))
	switch {
	case p.LossyOutage >= p.CleanOutage && p.LossyOutage > 0:
		return "the transfer outlasts an outage of " + Seconds(p.LossyOutage.Duration(slot))
	case p.LossyOutage > p.CleanOutage/negligibleDivisor:
		return fmt.Sprintf("the transfer outlasts an outage of %s on a clean link, or %s on top of that loss",
			clean, Seconds(p.LossyOutage.Duration(slot)))
	case p.CleanOutage > 0:
		return fmt.Sprintf("the transfer outlasts an outage of %s on a clean link", clean)
	}
	return "the transfer may not outlast any outage"
}

// Window says in a clause how far parity reaches if that is not the whole payload, and is otherwise empty.
func (p *Plan) Window(k int, slot time.Duration) string {
	if !p.Parity.On() || p.Parity.Dealt() {
		return ""
	}
	packets := Packets((p.Parity.Size + p.Parity.Rows) * (k + p.Omega))
	return fmt.Sprintf(", in each window of %s (%s)", format.Count(p.Parity.Size, "generation"), Seconds(packets.Duration(slot)))
}
