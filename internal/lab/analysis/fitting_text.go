package analysis

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
)

// Text returns the fit for people.
func (f *Fitting) Text() string {
	text := fmt.Sprintf("trace of %s, %d of them lost\n", format.Count(f.Packets, "packet"), f.Lost)
	text += "fitted as " + f.Channel + "\n"
	if f.Netem != f.Channel {
		text += "netem has no words for that; the nearest, which fits less well, is\n" + f.Netem + "\n"
	}

	text += fmt.Sprintf("\nThe channel, with %s intervals\n", plan.Percent(f.Confidence)) + f.channelText()
	if len(f.States) > 0 {
		text += "\n" + f.statesText()
	}
	if len(f.Bursts) > 0 {
		text += "\nBursts by their length in packets, on a logarithmic scale\n" + f.burstPlot()
	}
	if f.Lost > 0 && len(f.Trials) > 0 {
		text += "\nOutage, with no interleaving\n" + f.trialsText()
	}

	text += "\n" + format.Paragraph("%s", f.verdict())
	for _, warning := range f.Warnings {
		text += "\n" + format.Paragraph("%s", warning)
	}
	return text
}

func (f *Fitting) channelText() string {
	rows := [][]string{{"mean loss", f.MeanLoss.text(format.Percent)}}
	if f.Lost > 0 {
		rows = append(rows, []string{"mean burst", f.MeanBurst.text() + " packets"})
	}
	if f.TailExponent > 0 {
		rows = append(rows, []string{"tail of bursts", fmt.Sprintf("like a power law of exponent %.1f", f.TailExponent)})
	}

	drift := "none found"
	if d := f.Drift; d != nil {
		drift = fmt.Sprintf("%s to %s, worst from packet %d to %d", format.Percent(d.Least), format.Percent(d.Most), d.From+1, d.To)
	}
	return format.Table("ll", append(rows, []string{"drift", drift}))
}

func (s Span) text() string {
	packets := func(n float64) string {
		if math.IsInf(n, 0) {
			return "endless"
		}
		return format.Digits(n, 3)
	}
	return Interval{Value: float64(s.Value), Low: float64(s.Low), High: float64(s.High)}.text(packets)
}

func (f *Fitting) statesText() string {
	rows := [][]string{{"state", "share", "loss", "lasts, in packets", "visits"}}
	for i, s := range f.States {
		loss := s.Loss.text(format.Percent)
		if s.Loss.Low == s.Loss.High {
			loss = format.Percent(s.Loss.Value)
		}
		rows = append(rows, []string{
			strconv.Itoa(i + 1), format.Percent(s.Share), loss, s.Stay.text(), strconv.FormatFloat(s.Visits, 'f', 0, 64),
		})
	}
	return format.Table("rrllr", rows)
}

func (f *Fitting) trialsText() string {
	rows := [][]string{{"K", "omega", "fitted", "replayed"}}
	for _, t := range f.Trials {
		row := []string{strconv.Itoa(t.K), strconv.Itoa(t.Omega), format.Percent(t.FittedOutage), replayedText(t.ReplayedOutage)}
		if t.Contradicted {
			row = append(row, "contradicts the fit")
		}
		rows = append(rows, row)
	}
	return format.Table("rrrrl", rows)
}

// verdict says how well the channel fits.
func (f *Fitting) verdict() string {
	if f.Lost == 0 || f.Lost == f.Packets {
		return "All packets of the trace fared alike, so the fit cannot be tested."
	}
	if f.Fits {
		return fmt.Sprintf("The channel fits: no test contradicts it (for the bursts' lengths, p = %.2g).", f.BurstP)
	}

	var reasons []string
	if f.BurstP < burstSignificance {
		reasons = append(reasons, fmt.Sprintf("the bursts' lengths contradict it (p < %g)", burstSignificance))
	}
	if f.hasFailedTrial() {
		reasons = append(reasons, "the replay contradicts it")
	}
	if f.Drift != nil {
		reasons = append(reasons, "the loss is not steady")
	}
	return fmt.Sprintf("The channel fits poorly: %s. Prefer rlnc-lab simulate to predict. "+
		"A plan is always held against the trace itself.", strings.Join(reasons, ", and "))
}

// Table returns a row for each class of bursts.
func (f *Fitting) Table() [][]string {
	rows := [][]string{{"shortest", "longest", "measured", "fitted"}}
	for _, c := range f.Bursts {
		rows = append(rows, []string{strconv.Itoa(c.Shortest), strconv.Itoa(c.Longest), strconv.Itoa(c.Measured), cell(c.Fitted)})
	}
	return rows
}
