package library

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/trace"
	"github.com/rlncast/rlncast/pkg/units"
)

func TestARecordAgreesWithTheReportAndReplays(t *testing.T) {
	ctx := start(t)
	const k, omega, generations = 16, 3, 41
	path := writeFile(t, "a.bin", sample.Bytes(1, (generations-1)*k*1440+5000))

	// run returns the trace, and the table's columns up to the times.
	run := func(drop netem.Loss) (lost []bool, rows [][]string) {
		dir := t.TempDir()
		o := transfer{
			from: rlncast.FromPaths(path),
			to:   rlncast.ToFolder(t.TempDir()),
			send: rlncast.SendOptions{
				OneWay: true, K: k, Omega: new(omega), Seed: new(uint64(1)), Rate: 20 * units.Mbit,
			},
			receive: rlncast.ReceiveOptions{Drop: drop, Seed: new(uint64(1)), Record: dir},
		}.run(ctx)
		table := must.Get(csv.NewReader(bytes.NewReader(must.Get(os.ReadFile(filepath.Join(dir, "a.bin.csv"))))).ReadAll())

		var sums [3]int // They are of lost, transmissions and outage.
		for _, row := range table[1:] {
			rows = append(rows, row[:6])
			for i := 0; i < len(sums) && row[10] == "1"; i++ {
				sums[i] += must.Get(strconv.Atoi(row[3+i]))
			}
		}
		const full = generations - 1
		m := o.got.Report.Measured
		sameMeans := float64(sums[0])/(full*(k+omega)) == m.Loss && math.Abs(float64(sums[1])/full-m.MeanTransmissions) < 1e-9
		if !sameMeans || uint64(sums[2]) != m.Outages || m.Outages == 0 {
			t.Errorf("the table sums to %v, and the report has %+v", sums, m)
		}
		return must.Get(trace.ReadFile(filepath.Join(dir, "a.bin.trace"), trace.Options{})), rows
	}

	loss := must.Get(netem.ParseLoss("gemodel 4% 30%"))
	lost, rows := run(loss)
	want := make([]bool, (generations-1)*(k+omega)+4+omega)
	channel := loss.Channel(1)
	for i := range want {
		want[i] = channel.Drop()
	}
	if !slices.Equal(lost, want) || len(rows) != generations || rows[generations-1][1] != "4" {
		t.Fatalf("the trace has %d packets, or other losses than were made; the table has %v", len(lost), rows)
	}

	lostAgain, rowsAgain := run(netem.Replay(lost))
	if !slices.Equal(lostAgain, lost) || !slices.EqualFunc(rowsAgain, rows, slices.Equal) {
		t.Errorf("the replay gives %v, want %v", rowsAgain, rows)
	}
}

func TestARecordFolderThatCannotBeWrittenIsRefusedAtOnce(t *testing.T) {
	options := rlncast.ReceiveOptions{Group: freeAddress(), Record: filepath.Join(writeFile(t, "file", nil), "records")}
	_, err := rlncast.Receive(start(t), rlncast.ToFolder(t.TempDir()), options)
	if err == nil || !strings.Contains(err.Error(), "folder of Record") {
		t.Errorf("got %v", err)
	}
}
