package rxcmd

import (
	"cmp"
	"fmt"
	"time"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/progress"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// display keeps a row on the board for each open transfer.
type display struct {
	board *progress.Board
	paces map[string]progress.Pace // The key is the transfer's ID.
}

func (d *display) show(transfers []rlncast.Incoming) {
	paces := make(map[string]progress.Pace, len(transfers))
	var rows []progress.Row
	for _, t := range transfers {
		r := t.Report
		state := string(t.State)
		if t.State == report.Receiving {
			state = "" // The rate says so.
		}
		pace := d.paces[r.ID]
		row := pace.Row(cmp.Or(r.Name, r.Sender), time.Now(), t.Covered, units.Size(r.Bytes), state)
		row.Note += progress.Saved(r.Saved)
		if r.Measured.Generations > 0 {
			row.Note += fmt.Sprintf("  %.1f%% loss", 100*r.Measured.Loss)
		}
		paces[r.ID] = pace
		rows = append(rows, row)
	}
	d.paces = paces
	d.board.Show(rows)
}
