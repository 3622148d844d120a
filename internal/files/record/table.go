package record

import (
	"encoding/csv"
	"io"
	"strconv"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// columns are those of the table. Later releases may add more at the end.
var columns = []string{
	"generation", "k", "deadline", "lost", "transmissions", "outage",
	"first_ms", "last_ms", "elapsed_ms", "socket_drops", "measured",
}

// tableWriter writes a row for each generation.
type tableWriter struct {
	out    *csv.Writer
	origin time.Time // Times count from the arrival of the first generation's first packet.
}

func newTableWriter(w io.Writer) *tableWriter {
	out := csv.NewWriter(w)
	_ = out.Write(columns) // The first flush returns the error.
	return &tableWriter{out: out}
}

func (w *tableWriter) write(generations []payload.FirstTransmission) error {
	for _, g := range generations {
		_ = w.out.Write(w.row(g)) // The flush returns the error.
	}
	w.out.Flush()
	return w.out.Error()
}

func (w *tableWriter) row(g payload.FirstTransmission) []string {
	transmissions := g.Delay
	if g.Delay == 0 {
		transmissions = g.Deadline
	}
	var first, last, elapsed string
	if !g.FirstAt.IsZero() {
		if w.origin.IsZero() {
			w.origin = g.FirstAt
		}
		first = milliseconds(g.FirstAt.Sub(w.origin))
		last = milliseconds(g.LastAt.Sub(w.origin))
		elapsed = milliseconds(g.LastAt.Sub(g.FirstAt))
	}
	return []string{
		strconv.FormatUint(uint64(g.Generation), 10),
		strconv.Itoa(g.K),
		strconv.Itoa(g.Deadline),
		strconv.Itoa(g.Lost),
		strconv.Itoa(transmissions),
		flag(g.Delay == 0),
		first,
		last,
		elapsed,
		strconv.Itoa(g.Overflowed),
		flag(g.Measured),
	}
}

func milliseconds(d time.Duration) string {
	const decimals = 3 // A receiver's clock tells microseconds at best.
	return strconv.FormatFloat(float64(d)/float64(time.Millisecond), 'f', decimals, 64)
}

func flag(set bool) string {
	if set {
		return "1"
	}
	return "0"
}
