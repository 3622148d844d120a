package record

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/trace"
)

func names(dir string) (all []string) {
	for _, entry := range must.Get(os.ReadDir(dir)) {
		all = append(all, entry.Name())
	}
	return all
}

func TestARecordIsAsFrozen(t *testing.T) {
	dir := t.TempDir()
	r := must.Get(OpenFolder(dir)).NewRecorder(Transfer{ID: "0123456789abcdef", Name: "v1"})
	at := func(ms float64) time.Time { return time.Unix(1e9, int64(ms*1e6)) }
	r.Run(false, 2)
	r.Generation(payload.FirstTransmission{K: 2, Deadline: 3, Lost: 1, Delay: 2, Measured: true, FirstAt: at(5), LastAt: at(6.5)})
	r.Keep()
	r.Run(true, 4)
	r.Generation(payload.FirstTransmission{Generation: 1, K: 2, Deadline: 3, Lost: 3, Measured: true})
	r.Run(false, 1)
	r.Generation(payload.FirstTransmission{Generation: 2, K: 1, Deadline: 2, Overflowed: 1, Delay: 2, FirstAt: at(15), LastAt: at(15)})
	must.Do(r.Close())

	for _, name := range []string{"v1.trace", "v1.csv"} {
		got := string(must.Get(os.ReadFile(filepath.Join(dir, name))))
		if want := string(must.Get(os.ReadFile(filepath.Join("testdata", name)))); got != want {
			t.Errorf("%s is\n%s\nwant\n%s", name, got, want)
		}
	}
	lost := must.Get(trace.ReadFile("testdata/v1.trace", trace.Options{}))
	if !slices.Equal(lost, []bool{false, false, true, true, true, true, false}) {
		t.Errorf("the trace reads back as %v", lost)
	}
}

func TestNamesAreFreeAndStayInTheFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	folder := must.Get(OpenFolder(dir))
	must.Do(os.WriteFile(filepath.Join(dir, "b.csv"), nil, 0o600))
	for _, name := range []string{"a", "a", "b", "../c", strings.Repeat("d", 255), "e\n1\n1"} {
		r := folder.NewRecorder(Transfer{ID: "id", Name: name})
		r.Keep()
		r.Run(false, 1)
		must.Do(r.Close())
	}
	must.Do(folder.NewRecorder(Transfer{ID: "id", Name: "withdrawn"}).Close())

	want := []string{"b.csv"}
	for _, stem := range []string{"a", "a-2", "b-2", "id", "id-2", "e\n1\n1"} {
		want = append(want, stem+".csv", stem+".trace")
		if lost := must.Get(trace.ReadFile(filepath.Join(dir, stem+".trace"), trace.Options{})); len(lost) != 1 {
			t.Errorf("the trace of %q reads back as %v", stem, lost)
		}
	}
	if slices.Sort(want); !slices.Equal(names(dir), want) {
		t.Errorf("the folder holds %q, want %q", names(dir), want)
	}
}

func TestARecordThatFallsBehindEndsAndSaysSo(t *testing.T) {
	dir := t.TempDir()
	r := must.Get(OpenFolder(dir)).NewRecorder(Transfer{Name: "x"})
	for range maxPending + 5 {
		r.Run(false, 1)
	}
	r.Keep()
	r.Run(true, 1)
	if err := r.Close(); !errors.Is(err, errStalled) {
		t.Errorf("got %v", err)
	}
	if lost := must.Get(trace.ReadFile(filepath.Join(dir, "x.trace"), trace.Options{})); len(lost) != maxPending {
		t.Errorf("the trace has %d packets", len(lost))
	}
}
