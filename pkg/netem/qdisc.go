package netem

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Qdisc is what a netem queueing discipline does to the packets that leave an
// interface. The zero value does nothing to them.
//
// netem treats a batch sent with segmentation offload as one packet, and loses
// it whole. Turn offload off in the sender, or segment before the qdisc.
type Qdisc struct {
	Loss Loss
	// Correlation is netem's second number after an independent loss. It
	// averages the random numbers, so the loss is no longer the one named:
	// "10% 50%" loses under 1%. [GilbertElliott] describes bursts exactly.
	Correlation float64
	// Each packet waits Delay, plus or minus up to Jitter. Jitter reorders packets.
	Delay, Jitter time.Duration
	// Reorder is the share of packets that skip the delay.
	Reorder float64
	// Duplicate is the share of packets that are sent twice.
	Duplicate float64
	// BitsPerSecond is the link's rate; 0 means no limit.
	BitsPerSecond uint64
	// Limit is the most packets held at once, beyond which they are lost; 0
	// means netem's 1,000. See [Qdisc.Sized].
	Limit int
}

// Sized returns q with a Limit, unless it has one, under which no packet is
// lost to the delay when they come at the given rate.
func (q Qdisc) Sized(packetsPerSecond float64) Qdisc {
	if q.Limit == 0 {
		// Twice the packets in flight, and room for bursts and for a late timer.
		held := packetsPerSecond * (1 + q.Duplicate) * (q.Delay + q.Jitter + 100*time.Millisecond).Seconds()
		q.Limit = int(min(1000+2*math.Round(held), math.MaxInt32))
	}
	return q
}

// String returns netem's arguments for q, such as "loss random 10% delay 20ms".
func (q Qdisc) String() string {
	words := []string{q.Loss.String()}
	add := func(when bool, more ...string) {
		if when {
			words = append(words, more...)
		}
	}
	add(q.Correlation > 0, lossPercent(q.Correlation))
	add(q.Delay > 0 || q.Jitter > 0, "delay", qdiscTime(q.Delay))
	add(q.Jitter > 0, qdiscTime(q.Jitter))
	add(q.Reorder > 0, "reorder", lossPercent(q.Reorder))
	add(q.Duplicate > 0, "duplicate", lossPercent(q.Duplicate))
	add(q.BitsPerSecond > 0, "rate", qdiscRate(q.BitsPerSecond))
	add(q.Limit > 0, "limit", strconv.Itoa(q.Limit))
	return strings.Join(words, " ")
}

func qdiscTime(d time.Duration) string {
	if d%time.Millisecond == 0 {
		return fmt.Sprintf("%dms", d.Milliseconds())
	}
	return fmt.Sprintf("%dus", d.Microseconds())
}

func qdiscRate(bits uint64) string {
	for _, unit := range qdiscRateUnits {
		if bits%unit.bits == 0 {
			return fmt.Sprint(bits/unit.bits, unit.name)
		}
	}
	panic("netem: the last unit of rate is one bit")
}

var qdiscRateUnits = [...]struct {
	name string
	bits uint64
}{{"gbit", 1e9}, {"mbit", 1e6}, {"kbit", 1e3}, {"bit", 1}}
