package progress

import (
	"fmt"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// window is how far back a Pace looks. It is long enough to give a steady
// figure, and short enough that a stall soon shows.
const window = 3 * time.Second

const bitsPerByte = 8

// Pace works out a transfer's recent rate. The zero value is ready.
type Pace struct{ samples []sample }

type sample struct {
	at   time.Time
	done units.Size
}

// Row records that done of total bytes are through, and returns a row that
// gives the share, the rate and the time left. A total of 0 is unknown. If
// state is not empty it stands in place of the rate and the time.
func (p *Pace) Row(label string, now time.Time, done, total units.Size, state string) Row {
	speed := p.add(sample{at: now, done: done})

	row := Row{Label: label, Done: Unknown, Note: done.String()}
	if total > 0 {
		row.Done = float64(min(done, total)) / float64(total)
		row.Note = fmt.Sprintf("%s of %v", Percent(row.Done), total)
	}
	if state != "" {
		row.Note += "  " + state
		return row
	}

	if len(p.samples) > 1 {
		row.Note += fmt.Sprintf("  %v", units.Rate(bitsPerByte*speed))
	}
	if total > done && speed > 0 {
		row.Note += "  " + timeLeft(float64(total-done)/speed)
	}
	return row
}

// add returns the recent speed in bytes a second.
func (p *Pace) add(s sample) float64 {
	if n := len(p.samples); n > 0 && s.done < p.samples[n-1].done {
		p.samples = nil // A count that falls marks the start of a new pass.
	}
	p.samples = append(p.samples, s)
	for len(p.samples) > 2 && s.at.Sub(p.samples[0].at) > window {
		p.samples = p.samples[1:]
	}

	first := p.samples[0]
	if !s.at.After(first.at) {
		return 0
	}
	return float64(s.done-first.done) / s.at.Sub(first.at).Seconds()
}

// Percent returns a share in four columns. Only a whole is 100%.
func Percent(share float64) string { return fmt.Sprintf("%3d%%", int(100*share)) }

// timeLeft gives a time in the smallest unit in which it has two digits.
func timeLeft(seconds float64) string {
	const (
		minute  = 60
		hour    = 60 * minute
		longest = 100 * hour // This keeps the conversion to an integer in range.
		roundUp = 0.999      // This rounds up to a whole second, but not for a rounding error.
	)
	s := int(min(seconds, longest) + roundUp)
	switch {
	case s < 100:
		return fmt.Sprintf("%ds left", s)
	case s < 99*minute:
		return fmt.Sprintf("%dm left", (s+minute/2)/minute)
	case s < 99*hour:
		return fmt.Sprintf("%dh left", (s+hour/2)/hour)
	}
	return "days left"
}

// Saved returns the words that tell of a transfer's savings at the end of a row's note, or "" if it has none.
func Saved(saved report.Saved) string {
	if saved.Total() == 0 {
		return ""
	}
	return fmt.Sprintf("  %v saved", units.Size(saved.Total()))
}
