package store

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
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
