package disk

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestNextDataPassesOverHoles(t *testing.T) {
	const step = 2 << 20 // It is a multiple of any file system's block size.
	f := must.Get(os.Create(filepath.Join(t.TempDir(), "f")))
	defer f.Close()
	must.Get(f.WriteAt(bytes.Repeat([]byte{1}, 2*step), step))
	must.Do(f.Truncate(4 * step))
	if !Discard(f, 2*step, step) {
		t.Skip("the file system has no holes")
	}

	cases := []struct{ off, size, want int64 }{
		{0, 4 * step, step},
		{step - 1, 4 * step, step},
		{step + 1, 4 * step, step + 1},
		{2 * step, 4 * step, 4 * step},
		{0, 100, 100},
	}
	for _, c := range cases {
		if got := NextData(f, c.off, c.size); got != c.want {
			t.Errorf("from %d of %d bytes: %d, want %d", c.off, c.size, got, c.want)
		}
	}
}

func TestNextDataAssumesDataWhereTheSystemDoesNotTell(t *testing.T) {
	r, w, err := os.Pipe()
	must.Do(err)
	defer r.Close()
	defer w.Close()
	if got := NextData(r, 5, 100); got != 5 {
		t.Errorf("got %d", got)
	}
}
