// Package summary prints the report of a transfer for people.
package summary

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// fewGenerations is the sample under which the interval of a mean is not to be trusted.
const fewGenerations = 30

// WriteReceiver prints the outcome, and measured beside predicted figures, within 80 columns.
func WriteReceiver(w io.Writer, r report.Receiver) error {
	text := receiverOutcome(r) + origin(r)
	if stored := filepath.Base(r.Path); r.Kind == report.Stream && strings.HasPrefix(stored, r.Name+".") {
		text += format.Paragraph("That name was taken, so it is stored as %s.", term.Clean(stored))
	}
	if r.Complete && !r.Unchanged {
		text += savings(r.Saved)
	}
	text += mended(r) + leftOut(r.Transfer)
	if r.Measured.Generations > 0 {
		text += parameters(r) + table(r.Comparison) + verdict(r.Comparison) + timingVerdict(r.Timing)
	} else if r.Complete && !r.Unchanged {
		text += format.Paragraph("No full generation of %d packets was measured, "+
			"so there is nothing to compare with the model.", r.K)
	}
	_, err := io.WriteString(w, text+overflow(r)+relayed(r.Relayed))
	return err
}

// origin returns paragraphs about who signed the transfer, and how it came.
func origin(r report.Receiver) string {
	var text string
	if r.Signer != "" {
		text += format.Paragraph("Signed by %s.", term.Clean(r.Signer))
	}
	if r.Forged > 0 {
		text += format.Paragraph("Dropped %s that differed from what was signed: "+
			"someone on the network may be forging packets.", format.Count(r.Forged, "generation"))
	}
	if r.Direct {
		text += format.Paragraph("It came by unicast, as --from had asked.")
	}
	return text
}

// relayed returns the table of the receivers behind a relay, or "" if there are none.
func relayed(peers []report.Peer) string {
	if len(peers) == 0 {
		return ""
	}
	total := format.Paragraph("Passed on to %s, and verified by %d.", format.Count(len(peers), "receiver"), countVerified(peers))
	return "\n" + peerReport(peers) + total
}

// mended returns a paragraph about the generations that missed their deadline and were completed all the same.
func mended(r report.Receiver) string {
	if r.Mended == 0 {
		return ""
	}
	verb := "were"
	if r.Mended == 1 {
		verb = "was"
	}
	return format.Paragraph("%s %s mended from parity, other passes or earlier runs.", format.Count(r.Mended, "generation"), verb)
}

// leftOut returns a paragraph about the entries that were not sent, or "" if there are none.
func leftOut(t report.Transfer) string {
	if t.LeftOut == 0 {
		return ""
	}
	entries := "entries were"
	if t.LeftOut == 1 {
		entries = "entry was"
	}
	return format.Paragraph("%d %s left out. The sender's log gives each path and the reason.", t.LeftOut, entries)
}

func receiverOutcome(r report.Receiver) string {
	name := term.Clean(r.Name)
	if name == "" {
		name = "transfer " + term.Clean(r.ID)
	}
	switch {
	case r.Unchanged:
		return format.Paragraph("%s: already here and unchanged (%s)", name, units.Size(r.Bytes))
	case r.Complete:
		return format.Paragraph("%s: %s received and verified in %.2f s", name, units.Size(r.Bytes), r.Seconds)
	case r.Missing > 0 && r.Packets.Innovative == 0:
		// The transfer was probably refused, so a count of missing generations would wrongly suggest loss.
		return format.Paragraph("%s: incomplete, no data was taken in", name)
	case r.Missing > 0:
		return format.Paragraph("%s: incomplete, %s missing", name, format.Count(r.Missing, "generation"))
	}
	return format.Paragraph("%s: incomplete", name)
}

func parameters(r report.Receiver) string {
	var omega string
	if n := len(r.Deadlines); n > 0 {
		omega = fmt.Sprintf(", omega = %d", r.Deadlines[0].N-r.K)
		if n > 1 {
			omega += fmt.Sprintf(" to %d", r.Deadlines[n-1].N-r.K)
		}
	}
	return format.Paragraph("%s of K = %d%s, %s, GF(%d), interleave %d",
		format.Count(r.Measured.Generations, "generation"), r.K, omega, term.Clean(r.Code), r.Field, r.Interleave)
}

func table(c report.Comparison) string {
	m := c.Measured
	hundredths := func(x float64) string { return fmt.Sprintf("%.2f", x) }
	row := func(name string, show func(float64) string, value float64, i report.Interval) []string {
		if i.High == 0 {
			return []string{name, show(value), ""}
		}
		return []string{name, show(value), show(i.Low) + " to " + show(i.High)}
	}
	rows := [][]string{
		{"", "measured", "95% interval"},
		row("loss", format.PlainPercent, m.Loss, m.LossInterval),
		row("outage", format.PlainPercent, m.Outage, m.OutageInterval),
		row("mean transmissions", hundredths, m.MeanTransmissions, m.MeanTransmissionsInterval),
		row("mean time, ms", milliseconds, m.MeanMilliseconds, m.MeanMillisecondsInterval),
		row("mean burst length", hundredths, m.MeanBurst, report.Interval{}),
	}
	add := func(title string, p report.Predicted) {
		ms := "unknown" // The sender announced no rate.
		if p.MeanMilliseconds > 0 {
			ms = milliseconds(p.MeanMilliseconds)
		}
		for i, cell := range []string{
			title, "(input)", format.PlainPercent(p.Outage),
			hundredths(p.MeanTransmissions), ms, hundredths(p.MeanBurst),
		} {
			rows[i] = append(rows[i], cell)
		}
	}
	add("predicted", c.Predicted)
	if c.Burst != nil {
		add("with bursts", c.Burst.Predicted)
	}
	// Rows for which nothing was measured are left out.
	const (
		timeRow  = 4
		burstRow = 5
	)
	if m.MeanBurst == 0 {
		rows = rows[:burstRow]
	}
	if m.MeanMilliseconds == 0 {
		rows = slices.Delete(rows, timeRow, timeRow+1)
	}
	return format.Table("lrrrr", rows)
}

func verdict(c report.Comparison) string {
	var text string
	subject := "The prediction for this loss"
	agrees := c.Predicted.Agrees
	if c.Burst != nil {
		text = format.Paragraph(`Losses are not independent, as "predicted" assumes. `+
			`"With bursts" is for the channel fitted to them:`) +
			fmt.Sprintf("  --loss %q\n", strings.TrimPrefix(c.Burst.Model, "loss "))
		subject = "That prediction"
		agrees = c.Burst.Predicted.Agrees
	}
	switch {
	case !agrees:
		return text + format.Paragraph("%s is off by more than sampling error.", subject)
	case c.Measured.Generations < fewGenerations:
		return text + format.Paragraph("So few generations make this a rough comparison.")
	}
	return text + format.Paragraph("%s agrees within sampling error.", subject)
}

func overflow(r report.Receiver) string {
	var text string
	if n := r.Measured.SocketDrops; n > 0 {
		text = format.Paragraph("%s overflowed this receiver's socket. That adds to the delay but is not counted as loss: "+
			"raise net.core.rmem_max, or lower the sender's --rate.", format.Count(n, "packet"))
	}
	if n := r.Packets.Overrun; n > 0 {
		text += format.Paragraph("%s came while the destination was behind. That adds to the delay but is not counted as loss: "+
			"use a faster destination, or lower the sender's --rate.", format.Count(n, "packet"))
	}
	return text
}
