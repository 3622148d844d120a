package source

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func startPackedStream(t *testing.T, from io.Reader, l payload.Layout) *packedReader {
	packing := Packing{Layout: l, Compression: pack.Always, Interleave: 4}
	return startPacked(t, must.Get(OpenReader(from, Options{})), packing)
}

func startPackedPipe(t *testing.T) (*packedReader, *io.PipeWriter) {
	from, to := io.Pipe()
	t.Cleanup(func() { must.Do(to.Close()) })
	r := startPackedStream(t, from, usual.Layout)
	r.packer.Pack(nil)
	return r, to
}

func TestPackedStreamSizes(t *testing.T) {
	for _, l := range []payload.Layout{small, usual.Layout} {
		for _, content := range [][]byte{nil, {0}, {1}, make([]byte, 1<<20), mixed(4096), mixed(400_000)} {
			r := startPackedStream(t, bytes.NewReader(content), l)
			generations := r.round()
			var all payload.Extents
			all.Add(payload.Extent{Length: int64(len(content))})
			wantRecords(t, generations, content, all.Runs()...)
			r.wantEnd(content, uint32(len(generations)))
		}
	}
}

func TestPauseReleasesPackedData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, to := startPackedPipe(t)
		var content []byte
		for g, b := range [][]byte{[]byte("a line"), make([]byte, 300_000), mixed(100_000)} {
			began := time.Now()
			must.Get(to.Write(b))
			run := payload.Extent{Offset: int64(len(content)), Length: int64(len(b))}
			content = append(content, b...)
			wantRecords(t, [][]byte{r.copy(uint32(g))}, content, run)
			reached := r.packer.Reached(uint32(g))
			if time.Since(began) != flushAfterPause || int64(reached) != run.End() {
				t.Errorf("generation %d reaches %v after %v", g, reached, time.Since(began))
			}

			time.Sleep(time.Hour)
			if made, over := r.packer.Round(); over || int(made) != g+1 {
				t.Error("a pause ended the stream or made a generation")
			}
		}
		must.Do(to.Close())
		r.wantEnd(content, 3)
	})
}

// Zeros never fill a generation, so only their age can send them.
func TestEndlessZerosAreNotHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, to := startPackedPipe(t)
		for began := time.Now(); time.Since(began) <= flushAfterAge; time.Sleep(flushAfterPause / 2) {
			must.Get(to.Write(make([]byte, 200_000)))
		}
		if r.Get(0) == nil {
			t.Error("nothing has been sent")
		}
	})
}

// The bubble also fails the test if a goroutine is left behind.
func TestPackedStreamWaitsForRoomAndStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from := bytes.NewReader(sample.Bytes(1, 3<<20))
		r := startPackedStream(t, from, small)
		r.packer.Pack(nil)
		for _, forgotten := range []uint32{0, 10} {
			r.Forget(forgotten)
			synctest.Wait()
			if made, over := r.packer.Round(); over || made != forgotten+small.Window() || from.Len() == 0 {
				t.Errorf("%d generations were made, and %d bytes are left", made, from.Len())
			}
		}
	})
}

func TestPackedStreamFailsWithItsInput(t *testing.T) {
	broken := errors.New("broken")
	r := startPackedStream(t, io.MultiReader(bytes.NewReader(mixed(100_000)), iotest.ErrReader(broken)), usual.Layout)
	r.packer.Pack(nil)
	r.await(func() bool { return r.Err() != nil })
	if _, ended := r.End(); ended || !errors.Is(r.Err(), broken) {
		t.Errorf("ended=%v with %v", ended, r.Err())
	}
}

func TestStreamCanBePlainUntilItIsPacked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startPackedStream(t, strings.NewReader("hello"), small)
		time.Sleep(time.Hour)
		r.Source = r.forms.Plain()
		if got := r.copy(0); !bytes.Equal(got, framed([]byte("hello"))) {
			t.Errorf("got %q", got)
		}
		r.wantEnd([]byte("hello"), 1)
	})
}
