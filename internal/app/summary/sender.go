package summary

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// WriteSender prints who has the payload, how the group fared, and what it cost.
func WriteSender(w io.Writer, r report.Sender) error {
	var b strings.Builder
	if len(r.Receivers) > 0 {
		b.WriteString(peerReport(r.Receivers) + "\n")
	}
	writeDeclines(&b, r.Declined)
	if g := r.Group; g != nil && g.Generations > 0 {
		fmt.Fprintf(&b, "Group delay (the slowest receiver in each of %s, K = %d):\n  %.1f transmissions",
			format.Count(g.Generations, "generation"), r.K, g.MeanTransmissions)
		if g.Generations > 1 {
			fmt.Fprintf(&b, " (standard error %.2g)", math.Sqrt(g.Variance/float64(g.Generations)))
		}
		fmt.Fprintf(&b, ", outage %s\n", format.Percent(g.Outage))
	}
	fmt.Fprintf(&b, "%s: %s\n", term.Clean(r.Name), senderOutcome(r))
	if r.Signer != "" {
		fmt.Fprintf(&b, "  signed by %s\n", term.Clean(r.Signer))
	}
	if r.Sent.First > 0 {
		fmt.Fprintf(&b, "  %v on the wire in %.2f s", units.Size(r.Sent.Bytes), r.Seconds)
		if r.Complete && r.Bytes > 0 {
			fmt.Fprintf(&b, ", %s times its %v", ratio(r.Sent.Bytes, r.Bytes), units.Size(r.Bytes))
		}
		b.WriteString("\n" + forecast(r.Predicted) + savings(r.Saved))
	}
	_, err := io.WriteString(w, b.String()+leftOut(r.Transfer))
	return err
}

// ratio returns a quotient with two decimals, or with two digits if it is so small that those would hide it.
func ratio(part, whole uint64) string {
	const small = 0.1
	quotient := float64(part) / float64(whole)
	if quotient < small {
		return format.Digits(quotient, 2)
	}
	return fmt.Sprintf("%.2f", quotient)
}

// writeDeclines prints a line for each reason that receivers gave for not taking the transfer.
func writeDeclines(b *strings.Builder, declines []report.Decline) {
	byReason := map[string][]string{}
	for _, d := range declines {
		byReason[d.Reason] = append(byReason[d.Reason], cmp.Or(d.Name, d.Address))
	}
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		who := byReason[reason]
		line := who[0] + " " + reason
		if len(who) > 1 {
			line += fmt.Sprintf(" (and %d more like it)", len(who)-1)
		}
		b.WriteString("Declined: " + term.Clean(line) + "\n")
	}
}

func senderOutcome(r report.Sender) string {
	switch {
	case r.OneWay && r.Complete && r.Promise.Parity > 0:
		return fmt.Sprintf("sent one way with K = %d, omega = %d and %.1f%% parity; no receiver can confirm it",
			r.K, r.Omega, 100*r.Promise.Parity)
	case r.OneWay && r.Complete:
		return fmt.Sprintf("sent one way with K = %d, omega = %d; no receiver can confirm it", r.K, r.Omega)
	case r.OneWay && r.Sent.First == 0:
		return "nothing was sent"
	case r.OneWay:
		return "stopped before the end"
	case len(r.Receivers) == 0 && len(r.Declined) > 0:
		return "no receiver took it"
	case len(r.Receivers) == 0:
		return "no receiver answered"
	default:
		return fmt.Sprintf("verified by %d of %d", countVerified(r.Receivers), max(len(r.Receivers), r.Expected))
	}
}
