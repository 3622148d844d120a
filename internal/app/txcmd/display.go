package txcmd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/progress"
	"github.com/rlncast/rlncast/internal/app/summary"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// display draws on the board from a goroutine of its own, so that a slow
// terminal misses frames instead of holding up the metrics.
type display struct {
	frames chan rlncast.SendProgress
	drawer sync.WaitGroup
}

func startDisplay(board *progress.Board) *display {
	d := &display{frames: make(chan rlncast.SendProgress, 1)}
	d.drawer.Go(func() {
		var pace progress.Pace
		for p := range d.frames {
			r := p.Report
			if r.Version == 0 {
				pace = progress.Pace{}
				board.Show(nil)
				continue
			}
			head := pace.Row(r.Name, time.Now(), p.Covered, units.Size(r.Bytes), activity(p))
			head.Note += progress.Saved(r.Saved)
			board.Show(append([]progress.Row{head}, peerRows(r, board.Room()-1)...))
		}
	})
	return d
}

func (d *display) watch(p rlncast.SendProgress) {
	select {
	case d.frames <- p:
	default:
	}
}

// clear empties the board between two transfers. Like stop, it does nothing if there is no display.
func (d *display) clear() {
	if d != nil {
		d.frames <- rlncast.SendProgress{}
	}
}

func (d *display) stop() {
	if d != nil {
		close(d.frames)
		d.drawer.Wait()
	}
}

// activity says what the sender is doing, unless it is simply sending.
func activity(p rlncast.SendProgress) string {
	r := p.Report
	switch {
	case p.Waiting && r.Expected > 0:
		return fmt.Sprintf("waiting: %d of %d have joined", len(r.Receivers), r.Expected)
	case p.Waiting:
		return "waiting for receivers"
	case !r.OneWay && r.Bytes > 0 && uint64(p.Covered) >= r.Bytes:
		return "finishing"
	}
	return ""
}

// peerRows returns at most room rows. If the receivers do not fit, those that
// are furthest behind are shown and the rest are counted.
func peerRows(r report.Sender, room int) []progress.Row {
	// There may be thousands, and pointers are quicker to sort than whole reports.
	shown := make([]*report.Peer, len(r.Receivers))
	for i := range shown {
		shown[i] = &r.Receivers[i]
	}
	var hidden []*report.Peer
	if len(shown) > room {
		slices.SortStableFunc(shown, func(a, b *report.Peer) int { return cmp.Compare(a.Progress, b.Progress) })
		hidden = shown[room-1:]
		shown = shown[:room-1]
	}
	var rows []progress.Row
	for _, p := range shown {
		row := progress.Row{Label: "  " + cmp.Or(p.Name, p.Address), Done: progress.Unknown, Note: string(p.State)}
		if r.Bytes > 0 {
			row.Done = p.Progress
			row.Note = progress.Percent(p.Progress) + " " + string(p.State)
		}
		if route := summary.Route(*p); route != "" {
			row.Note += " (" + route + ")"
		}
		switch {
		case p.Error != "":
			row.Note += ": " + p.Error
		case p.Generations > 0:
			row.Note += fmt.Sprintf("  %.1f%% loss", 100*p.Loss)
		}
		rows = append(rows, row)
	}
	if len(hidden) > 0 {
		label := fmt.Sprintf("  %d more", len(hidden))
		rows = append(rows, progress.Row{Label: label, Done: progress.Unknown, Note: countByState(hidden)})
	}
	return rows
}

// countByState says how many receivers are in each state.
func countByState(peers []*report.Peer) string {
	counts := map[string]int{}
	for _, p := range peers {
		counts[string(p.State)]++
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
	}
	return strings.Join(parts, ", ")
}
