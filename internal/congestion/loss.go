package congestion

import "math"

const (
	lossMemory    = 16384 // packets
	minExcessLoss = 0.03
	maxDispersion = 25
)

// window is the stretch of packets between two reports.
type window struct {
	lost, total float64
	rate        float64 // at which they came, the lost ones included
}

func (w window) loss() float64 { return w.lost / w.total }

// lossFilter tells a channel's own loss from that of a queue too short to show
// as delay. When loss rises it tries a rate at which a queue would lose
// nothing. Loss that stays is the channel's.
type lossFilter struct {
	lost, total float64
	// dispersion is the variance of windows over that of independent losses.
	dispersion float64

	suspect   window  // the one that started a trial
	trialRate float64 // 0 outside a trial
	trialFrom uint64  // the first packet sent at trialRate; 0 until then
}

func (f *lossFilter) mean() float64 { return f.lost / max(f.total, 1) }

func (f *lossFilter) pool(lost, total float64) {
	keep := min(1, max(lossMemory-total, 0)/max(f.total, 1))
	f.lost, f.total = f.lost*keep+lost, f.total*keep+total
}

// judge returns the highest rate that w allows, and whether congestion is certain.
func (f *lossFilter) judge(w window, s Sample, rate float64) (ceiling float64, congested bool) {
	if f.trialRate > 0 {
		return f.conclude(w, s, rate)
	}
	base := f.mean()
	excess := w.loss() - base
	variance := max(base, 0.01) * max(1-base, 0.01) / w.total
	threshold := max(minExcessLoss, 3*math.Sqrt(max(f.dispersion, 1)*variance))
	if base > 0.01 {
		f.dispersion += (min(excess*excess/variance, maxDispersion) - f.dispersion) / 8
	}
	if excess <= threshold {
		f.pool(w.lost, w.total)
		return math.Inf(1), false
	}
	f.suspect, f.trialFrom = w, 0
	f.trialRate = max(0.85*min(w.rate, rate)*(1-w.loss())/(1-base), rate/4, float64(MinRate))
	return f.trialRate, false
}

func (f *lossFilter) conclude(w window, s Sample, rate float64) (ceiling float64, congested bool) {
	switch {
	case rate > 1.05*f.trialRate: // the controller is following other receivers
		f.trialFrom = 0
		return f.trialRate, true
	case f.trialFrom == 0:
		f.trialFrom = s.Sent - min(s.Sent-1, uint64(w.total/2))
		fallthrough
	case float64(s.Heard)-w.total < float64(f.trialFrom):
		return f.trialRate, false
	}
	base, before := f.mean(), f.suspect.loss()
	f.trialRate = 0
	switch {
	case w.loss()-base < (before-base)/3:
		f.pool(w.lost, w.total)
		return math.Inf(1), true
	case before-w.loss() > 3*math.Sqrt(0.25/w.total+0.25/f.suspect.total):
		// Loss fell with the rate, but not far enough: try lower still.
		ceiling, _ = f.judge(w, s, rate)
		return ceiling, true
	}
	f.lost, f.total = w.lost+f.suspect.lost, w.total+f.suspect.total
	return math.Inf(1), false
}
