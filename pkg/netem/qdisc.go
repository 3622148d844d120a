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
	// Loss says which packets are lost. netem cannot replay a trace, nor follow a chain from [Markov].
	Loss Loss
	// Correlation is netem's second number after an independent loss. It
	// averages the random numbers, so the loss is no longer the one named:
	// "10% 50%" loses under 1%. [GilbertElliott] describes bursts exactly.
	Correlation float64
	// Delay is how long each packet waits.
	Delay time.Duration
	// Jitter is the most that is randomly added to or taken from the Delay. It reorders packets.
	Jitter time.Duration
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

const (
	// defaultLimit is the Limit that netem has if it is given none.
	defaultLimit = 1000
	// timerSlack is how much longer than its delay a packet may be held by a late timer.
	timerSlack = 100 * time.Millisecond
)

// Sized returns q with a Limit, unless it has one, under which no packet is
// lost to the delay when they come at the given rate.
func (q Qdisc) Sized(packetsPerSecond float64) Qdisc {
	if q.Limit != 0 {
		return q
	}

	// The limit is twice the number of packets that are held at a steady rate. netem's
	// default is added to that, as room for bursts.
	longestWait := q.Delay + q.Jitter + timerSlack
	held := packetsPerSecond * (1 + q.Duplicate) * longestWait.Seconds()
	q.Limit = int(min(defaultLimit+2*math.Round(held), math.MaxInt32))
	return q
}

// String returns netem's arguments for q, such as "loss random 10% delay 20ms".
func (q Qdisc) String() string {
	words := []string{q.Loss.String()}
	if q.Correlation > 0 {
		words = append(words, formatPercent(q.Correlation))
	}
	if q.Delay > 0 || q.Jitter > 0 {
		words = append(words, "delay", formatTime(q.Delay))
	}
	if q.Jitter > 0 {
		words = append(words, formatTime(q.Jitter))
	}
	if q.Reorder > 0 {
		words = append(words, "reorder", formatPercent(q.Reorder))
	}
	if q.Duplicate > 0 {
		words = append(words, "duplicate", formatPercent(q.Duplicate))
	}
	if q.BitsPerSecond > 0 {
		words = append(words, "rate", formatRate(q.BitsPerSecond))
	}
	if q.Limit > 0 {
		words = append(words, "limit", strconv.Itoa(q.Limit))
	}
	return strings.Join(words, " ")
}

// formatTime writes a time for tc, in whole milliseconds or microseconds.
func formatTime(d time.Duration) string {
	if d%time.Millisecond == 0 {
		return fmt.Sprintf("%dms", d.Milliseconds())
	}
	return fmt.Sprintf("%dus", d.Microseconds())
}

// formatRate writes a rate for tc, in the largest unit that leaves no fraction.
func formatRate(bits uint64) string {
	for _, unit := range rateUnits {
		if bits%unit.bits == 0 {
			return fmt.Sprint(bits/unit.bits, unit.name)
		}
	}
	panic("netem: the last unit of rate is one bit")
}

// rateUnits lists the units of a rate that tc takes, largest first.
var rateUnits = [...]struct {
	name string
	bits uint64
}{
	{name: "gbit", bits: 1e9},
	{name: "mbit", bits: 1e6},
	{name: "kbit", bits: 1e3},
	{name: "bit", bits: 1},
}
