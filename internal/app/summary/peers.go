package summary

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
)

const (
	// blank stands in the table where a receiver has nothing to show.
	blank = "-"
	// crowd is the most rows that fit on a screen. With more, what the reader
	// needs is summed up below the table, where it does not scroll away.
	crowd = 40
)

// Route says how a receiver is reached, or returns "" if it is by the sender's own multicast.
// The text is untrusted.
func Route(p report.Peer) string {
	switch {
	case p.Relay != "" && p.Direct:
		return "via " + p.Relay + ", direct"
	case p.Relay != "":
		return "via " + p.Relay
	case p.Direct:
		return "direct"
	}
	return ""
}

// peerReport returns the table of receivers, and below it what needs more room.
func peerReport(peers []report.Peer) string {
	peers = slices.Clone(peers)
	slices.SortStableFunc(peers, func(a, b report.Peer) int {
		return cmp.Or(cmp.Compare(a.Relay, b.Relay), cmp.Compare(a.Name, b.Name))
	})

	text := peerTable(peers)
	if slices.ContainsFunc(peers, func(p report.Peer) bool { return p.Generations > 0 }) {
		text += "  (OUTAGE: generations that needed repair. DELAY: mean transmissions for one.)\n"
	}
	if len(peers) > crowd {
		return text + crowdNotes(peers) + relayTotals(peers)
	}
	return text + peerNotes(peers)
}

func peerTable(peers []report.Peer) string {
	anyRoute := slices.ContainsFunc(peers, func(p report.Peer) bool { return Route(p) != "" })
	head := []string{"RECEIVER", "ADDRESS", "LOSS", "OUTAGE", "DELAY", "RESULT"}
	if anyRoute {
		head = append(head, "ROUTE")
	}

	rows := [][]string{head}
	for _, p := range peers {
		row := peerRow(p)
		if anyRoute {
			row = append(row, cmp.Or(term.Clean(Route(p)), blank))
		}
		rows = append(rows, row)
	}
	return format.Table("llrrrll", rows)
}

func peerRow(p report.Peer) []string {
	loss := blank
	outage := blank
	delay := blank
	if p.Generations > 0 {
		loss = format.PlainPercent(p.Loss)
		outage = format.PlainPercent(p.Outage)
		delay = fmt.Sprintf("%.1f", p.MeanTransmissions)
	}
	return []string{term.Clean(p.Name), term.Clean(p.Address), loss, outage, delay, term.Clean(string(p.State))}
}

// peerNotes returns a line for each failure, and for each socket that overflowed.
func peerNotes(peers []report.Peer) string {
	var b strings.Builder
	for _, p := range peers {
		who := term.Clean(cmp.Or(p.Name, p.Address))
		if p.Error != "" {
			fmt.Fprintf(&b, "%s: %s\n", who, term.Clean(p.Error))
		}
		if p.SocketDrops > 0 {
			fmt.Fprintf(&b, "%s: %s overflowed its socket; raise net.core.rmem_max there\n", who, format.Count(p.SocketDrops, "packet"))
		}
	}
	return b.String()
}

// crowdNotes is peerNotes with one line for all receivers that have the same trouble.
func crowdNotes(peers []report.Peer) string {
	byTrouble := map[string][]string{}
	for _, p := range peers {
		who := cmp.Or(p.Name, p.Address)
		if p.Error != "" || !p.Verified {
			trouble := cmp.Or(p.Error, string(p.State))
			byTrouble[trouble] = append(byTrouble[trouble], who)
		}
		if p.SocketDrops > 0 {
			const trouble = "packets overflowed the socket; raise net.core.rmem_max there"
			byTrouble[trouble] = append(byTrouble[trouble], who)
		}
	}

	var b strings.Builder
	for _, trouble := range slices.Sorted(maps.Keys(byTrouble)) {
		fmt.Fprintf(&b, "%s: %s\n", term.Clean(someOf(byTrouble[trouble])), term.Clean(trouble))
	}
	return b.String()
}

// someOf returns the first few names, and counts the others.
func someOf(names []string) string {
	const few = 3
	if len(names) <= few {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
}

// relayTotals returns a line for each relay, which says how its receivers fared.
func relayTotals(peers []report.Peer) string {
	byRelay := map[string][]report.Peer{}
	for _, p := range peers {
		if p.Relay != "" {
			byRelay[p.Relay] = append(byRelay[p.Relay], p)
		}
	}

	var b strings.Builder
	for _, relay := range slices.Sorted(maps.Keys(byRelay)) {
		behind := byRelay[relay]
		fmt.Fprintf(&b, "Via %s: verified by %d of %d\n", term.Clean(relay), countVerified(behind), len(behind))
	}
	return b.String()
}

func countVerified(peers []report.Peer) int {
	verified := 0
	for _, p := range peers {
		if p.Verified {
			verified++
		}
	}
	return verified
}
