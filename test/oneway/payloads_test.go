package oneway

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

func sameFile(t *testing.T, got, want string) {
	t.Helper()
	if !bytes.Equal(must.Get(os.ReadFile(got)), must.Get(os.ReadFile(want))) {
		t.Errorf("%s differs from its original", got)
	}
}

// writeTree makes a folder whose manifest spans several generations, and returns a request for it.
func writeTree(t *testing.T) (root string, r oneway.Request) {
	root = filepath.Join(t.TempDir(), "tree")
	must.Do(os.Mkdir(root, 0o700))
	for i := range 60 {
		must.Do(os.WriteFile(filepath.Join(root, fmt.Sprint("file-", i)), sample.Bytes(uint64(i), 60*i), 0o600))
	}
	input := must.Get(source.Open([]string{root}, source.Options{}))
	defer input.Close()
	params := code(32)
	return root, request(params, payload.LayoutOf(params).Generations(input.Info().Size), 0.1)
}

func TestATreeOutlastsTheLossOfItsManifest(t *testing.T) {
	t.Parallel()
	root, r := writeTree(t)
	rec := studio{request: r}.recordPath(t, root)
	length := int(rec.plan.CleanOutage)
	for _, from := range []int{0, 3 * r.Interleave, rec.packets / 2} {
		out := t.TempDir()
		outcome := rec.play(t, link{outages: []outage{{from, from + length}}}, store.Config{Dir: out})
		if outcome.Err != nil || outcome.Report.Mended == 0 {
			t.Fatalf("from %d on: %d generations were mended, and it ended with %v", from, outcome.Report.Mended, outcome.Err)
		}
		for _, entry := range must.Get(os.ReadDir(root)) {
			sameFile(t, filepath.Join(out, "tree", entry.Name()), filepath.Join(root, entry.Name()))
		}
	}
}

func TestWindowsOutlastAnOutageEach(t *testing.T) {
	for name, reading := range map[string]oneway.Reading{"stream": oneway.Live, "packed file": oneway.Packed} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := request(code(40), 600, 0.1)
			r.Reading = reading
			rec := studio{request: r}.recordFile(t)
			window := (rec.plan.Parity.Size + rec.plan.Parity.Rows) * (r.Params.K + rec.plan.Omega)
			length := int(rec.plan.CleanOutage)

			for _, first := range []int{0, window / 3, window - length/2} {
				l := link{outages: []outage{{first, first + length}, {2*window + 9, 2*window + 9 + length}}}
				if !rec.delivers(t, l, payloadFor(r)) {
					t.Errorf("%+v lost the payload", l.outages)
				}
			}
			if rec.delivers(t, link{outages: []outage{{1, 1 + 3*length}}}, payloadFor(r)) {
				t.Error("an outage longer than a window's parity was outlasted")
			}
		})
	}
}

// resend sends a file once over each link, and fails unless exactly the last run completes it.
func resend(t *testing.T, r oneway.Request, links func(*recording) []link) {
	path := writeFile(t, payloadFor(r))
	out := t.TempDir()
	all := links(studio{request: r}.recordPath(t, path))
	for i, l := range all {
		r.Params.Seed++
		outcome := studio{request: r}.recordPath(t, path).play(t, l, store.Config{Dir: out})
		if (outcome.Err == nil) != (i == len(all)-1) {
			t.Fatalf("run %d of %d ended with %v", i+1, len(all), outcome.Err)
		}
	}
	sameFile(t, filepath.Join(out, "image"), path)
	if left := must.Get(os.ReadDir(out)); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestRunsAddUp(t *testing.T) {
	t.Run("no generation is whole in either", func(t *testing.T) {
		t.Parallel()
		r := request(code(256), 12, 0.05)
		resend(t, r, func(*recording) []link {
			return []link{{loss: netem.Independent(0.22), seed: 1}, {loss: netem.Independent(0.22), seed: 2}}
		})
	})
	t.Run("one lacks the start and one the end", func(t *testing.T) {
		t.Parallel()
		resend(t, request(code(32), 300, 0.1), func(rec *recording) []link {
			// The second run brings no parity, so the first one's has to close the gap between them.
			middle := rec.packets / 2
			return []link{{outages: []outage{{0, middle + 200}}}, {outages: []outage{{middle - 200, rec.packets + 1}}}}
		})
	})
}

func TestPassesAndParityAddUp(t *testing.T) {
	t.Parallel()
	r := request(code(32), 100, 0.05)
	r.Parity = new(10 * units.Percent)
	l := link{loss: netem.Independent(0.5)}
	if (studio{request: r}).recordFile(t).delivers(t, l, payloadFor(r)) {
		t.Error("one pass was enough")
	}
	if !(studio{request: r, passes: 2}).recordFile(t).delivers(t, l, payloadFor(r)) {
		t.Error("two passes were not enough")
	}
}

func TestParityLeavesTheMeasurementAlone(t *testing.T) {
	t.Parallel()
	r := request(code(32), 300, 0.2)
	r.Omega = new(11)
	measure := func(share units.Share) (float64, uint64, error) {
		r.Parity = &share
		rec := studio{request: r}.recordFile(t)
		outcome := rec.play(t, link{loss: netem.Independent(0.2)}, store.Config{Dir: t.TempDir()})
		m := outcome.Compare().Measured
		return m.MeanTransmissions, m.Outages, outcome.Err
	}

	meanAlone, outagesAlone, errAlone := measure(0)
	mean, outages, err := measure(20 * units.Percent)
	if errAlone == nil || err != nil {
		t.Fatalf("without parity it ended with %v, and with parity with %v", errAlone, err)
	}
	if mean != meanAlone || outages != outagesAlone || outages == 0 {
		t.Errorf("measured %g transmissions and %d outages, and %g and %d without parity", mean, outages, meanAlone, outagesAlone)
	}
}

func TestALaterPassCompletesAGenerationAtOnce(t *testing.T) {
	t.Parallel()
	r := request(code(32), 24, 0)
	r.Omega = new(0)
	r.Carousel = true
	pass := 24 * 32
	rec := studio{request: r, packets: 3 * pass}.recordFile(t)
	// Only the first block lacks anything, and the other blocks of the second pass need no decoder.
	rec.hurried = true
	l := link{outages: []outage{{10, 100}, {pass + 110, pass + 200}, {2*pass - 1, 3*pass + 1}}}
	if !rec.delivers(t, l, payloadFor(r)) {
		t.Error("the two halves were not put together while the second pass went on")
	}
}
