package analysis

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
)

// Text returns the plan for people.
func (p *Plan) Text() string {
	if p.usesParity {
		section := p.OneWay.text("Omega and parity together", p.Confidence)
		return p.heading() + strings.TrimPrefix(section, "\n") + p.footnotes() + p.command()
	}
	text := p.omegaText() + p.footnotes() + p.command()
	if p.OneWay != nil {
		text += p.OneWay.text("With this --loss and no --omega", p.Confidence)
	}
	return text
}

// command returns the command that carries the plan out, if there is one.
func (p *Plan) command() string {
	if p.Flags == "" {
		return ""
	}
	return "\nrlnc-tx " + p.Flags + " FILE\n"
}

// omegaText returns the figures for omega alone.
func (p *Plan) omegaText() string {
	extraPackets := fmt.Sprintf("%.1f%% more packets than K", 100*float64(p.Omega)/float64(p.K))
	scope := fmt.Sprintf("for %s and %s",
		format.Count(p.Generations, "generation"), format.Count(p.Receivers, "receiver"))
	limit := fmt.Sprintf("at most, with %s confidence", plan.Percent(p.Confidence))
	failureKind := string(p.FailureKind)
	if len(p.Traces) > 0 {
		failureKind = limit
	}
	receiverKind := string(Exact)
	meanKind := string(Exact)
	if p.lossiestTrace != nil {
		receiverKind = "at most"
		meanKind = string(Estimate)
	}

	rows := [][]string{
		{"omega", strconv.Itoa(p.Omega), extraPackets},
		{"target", format.Percent(p.Target), scope},
		{"chance of failure", format.Percent(p.Failure), failureKind},
	}
	if p.Generations > 1 || p.Receivers > 1 {
		rows = append(rows, []string{"outage", format.Percent(p.Outage), receiverKind + ", for one generation and one receiver"})
	}
	if t := p.lossiestTrace; t != nil {
		rows = append(rows, []string{"outage on the trace", replayedText(t.ReplayedOutage), "replayed from every starting point"})
	}
	rows = append(rows, []string{"mean transmissions", number(p.MeanTransmissions), meanKind})
	if p.Seconds > 0 {
		rows = append(rows, []string{"time to send", format.Digits(p.Seconds, 3) + " s"})
	}

	text := p.heading() + format.Table("lrl", rows)
	if p.Useful != nil {
		text += "\n" + p.Useful.text()
	}
	return text
}

func (u *Useful) text() string {
	var below string
	if u.From > 0 {
		below = fmt.Sprintf("An omega below %d is insufficient: the outage is over %.0f%%. ",
			u.From, 100*insufficientOutage)
	}
	above := fmt.Sprintf("An omega above %d only lowers the outage: "+
		"the mean delay is within %g transmissions of its limit.", u.To, settledDelay)
	return format.Paragraph("%s%s", below, above)
}

// Table returns the plan as one row.
func (p *Plan) Table() [][]string {
	var usefulFrom, usefulTo string
	if p.Useful != nil {
		usefulFrom = strconv.Itoa(p.Useful.From)
		usefulTo = strconv.Itoa(p.Useful.To)
	}

	var header, row []string
	add := func(column, value string) {
		header = append(header, column)
		row = append(row, value)
	}
	add("k", strconv.Itoa(p.K))
	add("omega", strconv.Itoa(p.Omega))
	add("field", strconv.Itoa(p.Field))
	add("code", p.Code)
	add("interleave", strconv.Itoa(p.Interleave))
	add("mean_loss", cell(p.MeanLoss))
	add("receivers", strconv.Itoa(p.Receivers))
	add("generations", strconv.FormatUint(p.Generations, 10))
	add("target", cell(p.Target))
	add("failure", cell(p.Failure))
	add("failure_kind", string(p.FailureKind))
	add("outage", cell(p.Outage))
	add("mean_transmissions", cell(p.MeanTransmissions))
	add("useful_from", usefulFrom)
	add("useful_to", usefulTo)
	if len(p.Traces) > 0 {
		add("confidence", cell(p.Confidence))
	}
	if p.usesParity {
		add("parity", cell(p.OneWay.Parity))
		add("outlasts_clean_seconds", cell(p.OneWay.CleanOutage))
		add("outlasts_seconds", cell(p.OneWay.LossyOutage))
	}
	return [][]string{header, row}
}
