package analysis

import (
	"fmt"
	"strconv"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
)

// Text returns the prediction for people, with the whole distribution if asked.
func (p *Prediction) Text(distribution bool) string {
	text := p.heading()
	text += "One receiver\n" + p.receiverText()
	text += "\nWith no deadline, in transmissions\n" + p.delayText()
	if p.Group != nil {
		text += fmt.Sprintf("\nThe slowest of %d receivers\n", p.Receivers) + p.groupText()
	}
	if p.OneWay != nil {
		text += p.OneWay.text("The whole file one way", p.Confidence)
	}
	if distribution {
		text += fmt.Sprintf("\nOne receiver's delay n, %s\n", p.Kind) + p.distributionText()
	}
	return text + p.footnotes()
}

func (p *Prediction) receiverText() string {
	rows := [][]string{{"outage", format.Percent(p.Outage), string(p.Kind)}}
	if t := p.lossiestTrace; t != nil {
		rows = append(rows,
			[]string{"  at most", format.Percent(p.OutageLimit), plan.Percent(p.Confidence) + " confidence"},
			[]string{"  on the trace itself", replayedText(t.ReplayedOutage), "replayed"})
	}
	return format.Table("lrlr", append(rows,
		p.timedRow("mean transmissions", Number(p.MeanTransmissions), p.Kind),
		p.timedRow("mean overhead", Number(p.MeanOverhead), p.Kind),
		[]string{"slots free to sleep", format.Percent(p.Sleep), string(p.Kind)},
	))
}

func (p *Prediction) delayText() string {
	rows := [][]string{p.timedRow("mean delay", p.MeanDelay, p.Kind)}
	if p.BoundsHold {
		rows = append(rows,
			p.timedRow("  at least", p.DelayLower, Bound),
			p.timedRow("  at most", p.DelayUpper, Bound),
			p.timedRow("  at most (earlier, 1)", p.EarlierBounds[0], Bound),
			p.timedRow("  at most (earlier, 2)", p.EarlierBounds[1], Bound))
	}
	for _, q := range p.Percentiles {
		row := p.timedRow(fmt.Sprintf("%g%% decode within", q.Percent), Number(q.Transmissions), p.Kind)
		row[1] = strconv.Itoa(q.Transmissions) // A percentile is a whole number, and needs no decimals.
		rows = append(rows, row)
	}

	text := format.Table("lrlr", rows)
	if !p.BoundsHold {
		text += format.Paragraph("The bounds do not hold under bursts. Independent loss would give %s to %s.",
			p.DelayLower, p.DelayUpper)
	}
	return text
}

// timedRow returns the row for a number of transmissions, with their time if that is known.
func (p *Prediction) timedRow(name string, transmissions Number, kind Kind) []string {
	row := []string{name, transmissions.String(), string(kind)}
	if p.Times != nil {
		row = append(row, p.millisecondsText(float64(transmissions))+" ms")
	}
	return row
}

func (p *Prediction) millisecondsText(transmissions float64) string {
	return format.Digits(float64(p.scenario.milliseconds(transmissions)), 4)
}

func (p *Prediction) groupText() string {
	g := p.Group
	var rows [][]string
	add := func(name, value string, kind Kind) { rows = append(rows, []string{name, value, string(kind)}) }

	kind := g.Outage.Kind
	add("outage", g.Outage.text(format.Percent), kind)
	if g.Estimate != nil {
		add("", g.Estimate.Outage.text(format.Percent), Estimate)
	}
	add("mean transmissions", g.MeanTransmissions.text(number), kind)
	if g.Estimate != nil {
		add("", g.Estimate.MeanTransmissions.text(number), Estimate)
	}
	if g.MeanDelay != nil {
		add("mean delay, no deadline", g.MeanDelay.text(number), kind)
	}
	if p.Times != nil {
		add("mean transmissions, ms", g.MeanTransmissions.text(p.millisecondsText), kind)
	}

	text := format.Table("lll", rows)
	if g.Estimate != nil {
		text += format.Paragraph("Estimates are from %s, with 95%% intervals.",
			format.Count(g.Estimate.Generations, "simulated generation"))
	}
	return text
}

func (p *Prediction) distributionText() string {
	rows := [][]string{{"n", "PMF", "CDF", "outage"}}
	for _, at := range p.Distribution {
		rows = append(rows, []string{
			strconv.Itoa(at.N),
			fmt.Sprintf("%.4e", at.PMF),
			fmt.Sprintf("%.8f", at.CDF),
			fmt.Sprintf("%.4e", at.Outage),
		})
	}
	return format.Table("rrrr", rows)
}

// Table returns a row for each number of transmissions n up to the deadline.
// The outage and the mean are those of the deadline n, so the last row is the answer.
func (p *Prediction) Table() [][]string {
	header := []string{"n", "omega", "pmf", "cdf", "outage", "mean_transmissions"}
	if p.Times != nil {
		header = append(header, "ms")
	}
	if p.Group != nil {
		header = append(header, "group_outage_low", "group_outage_high", "group_kind")
	}

	rows := [][]string{header}
	mean := float64(p.K)
	for omega, at := range p.Distribution {
		row := []string{strconv.Itoa(at.N), strconv.Itoa(omega), cell(at.PMF), cell(at.CDF), cell(at.Outage), cell(mean)}
		if p.Times != nil {
			milliseconds := p.scenario.milliseconds(float64(at.N))
			row = append(row, cell(float64(milliseconds)))
		}
		if p.Group != nil {
			outage := p.Group.Outages[omega]
			row = append(row, cell(outage.Low), cell(outage.High), string(outage.Kind))
		}
		rows = append(rows, row)

		// The next transmission is needed by just the generations that are in outage here.
		mean += at.Outage
	}
	return rows
}
