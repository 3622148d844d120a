package store

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestPackedImagesOnARealDevice(t *testing.T) {
	want := sample.Bytes(0, 6<<20)
	device := loopDevice(t, want)
	s := open(t, Config{Device: device, Overwrite: true})
	holds := func(image []byte) {
		t.Helper()
		copy(want, image)
		if !bytes.Equal(must.Get(os.ReadFile(device)), want) {
			t.Error("the device holds the wrong bytes")
		}
	}

	// The zeros are enough to be discarded, and start and end within pages.
	image := mixed(1, 5<<20+123)
	o := packFile(t, "image", image)
	interruptPacked(t, s, o, payload.Between(1000, 3<<20))
	missing := int64(len(image)) - (3<<20 - 1000)
	deliverPacked(t, s, o).wantFetched(missing, missing)
	holds(image)

	image = slices.Concat([]byte("inserted"), image)
	o = packFile(t, "image", image)
	deliverPacked(t, s, o).wantFetched(8, 3*aroundAChange)
	holds(image)
	if r := deliverPacked(t, s, o); r.fetched > 0 || !r.Progress().Unchanged {
		t.Errorf("the same image was written again, with %d bytes fetched", r.fetched)
	}

	refuse(t, s, packStream(make([]byte, 9<<20)), "longer than the device", isTooLittleSpace)
}

func TestZerosAreWrittenWhereThereAreNoHoles(t *testing.T) {
	dir := testenv.ExFAT(t, 16<<20).Dir
	s := open(t, Config{Dir: dir})
	content := mixed(1, 1<<20)
	o := packFile(t, "f", content)
	interruptPacked(t, s, o, payload.Between(600_000, 700_000))
	overwrite(filepath.Join(stages(dir)[0], dataName), 400_000, []byte("old"))
	deliverPacked(t, s, o).wantFetched(1<<20-100_000, 1<<20-100_000)
	wantOnly(t, dir, "f", content)
}
