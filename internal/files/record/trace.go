package record

import (
	"bufio"
	"fmt"
	"io"

	"github.com/rlncast/rlncast/pkg/trace"
)

// version is that of both files of a record.
const version = 1

// traceWriter writes a line for each packet.
type traceWriter struct {
	out     *bufio.Writer
	room    int // This many more packets can be read back.
	leftOut bool
}

func newTraceWriter(w io.Writer, t Transfer) *traceWriter {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "# rlncast record, version %d, of transfer %s, %+q\n", version, t.ID, t.Name)
	fmt.Fprintln(out, "# Each line is a data packet, in the order of sending: 0 arrived, 1 lost.")
	return &traceWriter{out: out, room: trace.MaxPackets}
}

func (w *traceWriter) write(runs []run) error {
	for _, r := range runs {
		line := "0\n"
		if r.lost {
			line = "1\n"
		}
		packets := min(r.packets, w.room)
		w.room -= packets
		w.leftOut = w.leftOut || packets < r.packets
		for range packets {
			_, _ = w.out.WriteString(line) // Flush returns the error.
		}
	}
	return w.out.Flush()
}

// cutShort returns an error if packets have been left out.
func (w *traceWriter) cutShort() error {
	if w.leftOut {
		return fmt.Errorf("the trace ends after %d packets, which is the most that can be read back", trace.MaxPackets)
	}
	return nil
}
