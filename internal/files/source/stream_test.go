package source

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func startPipe(t *testing.T, l payload.Layout) (*reader, *io.PipeWriter) {
	from, to := io.Pipe()
	t.Cleanup(func() { must.Do(to.Close()) })
	return start(t, must.Get(OpenReader(from, Options{})), l), to
}

// framed returns b as a generation of a Stream in the small layout: a count, the bytes, and padding.
func framed(b []byte) []byte {
	gen := append(binary.BigEndian.AppendUint32(nil, uint32(len(b))), b...)
	return append(gen, make([]byte, (100-len(gen)%100)%100)...)
}

func TestStreamSizes(t *testing.T) {
	for _, size := range []int{0, 1, 395, 396, 397, 4000} {
		synctest.Test(t, func(t *testing.T) {
			content := sample.Bytes(1, size)
			r := start(t, must.Get(OpenReader(bytes.NewReader(content), Options{})), small)
			var g uint32
			for want := range slices.Chunk(content, 396) {
				if !bytes.Equal(r.copy(g), framed(want)) {
					t.Errorf("generation %d of %d bytes is wrong", g, size)
				}
				g++
				r.Forget(g)
			}
			r.wantEnd(content, g)
		})
	}
}

func TestPauseReleasesDataAndEndsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, to := startPipe(t, small)
		for g, text := range []string{"a longer first line", "second"} {
			began := time.Now()
			must.Get(io.WriteString(to, text))
			got := r.copy(uint32(g))
			if !bytes.Equal(got, framed([]byte(text))) || time.Since(began) != flushAfterPause {
				t.Errorf("got %q after %v", got, time.Since(began))
			}
			r.Forget(uint32(g) + 1)
			time.Sleep(time.Hour)
			if _, ended := r.End(); ended || r.Get(uint32(g)+1) != nil {
				t.Error("a pause ended the stream or made a generation")
			}
		}
		must.Do(to.Close())
		r.wantEnd([]byte("a longer first linesecond"), 2)
	})
}

func TestTrickleIsNotHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, to := startPipe(t, small)
		for range flushAfterAge/(flushAfterPause/2) + 1 {
			must.Get(to.Write([]byte{1}))
			time.Sleep(flushAfterPause / 2)
		}
		if r.Get(0) == nil {
			t.Error("nothing has gone out")
		}
	})
}

func TestStreamStopsAtItsWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := start(t, must.Get(OpenReader(bytes.NewReader(sample.Bytes(1, 2<<20)), Options{})), small)
		window := small.Window()
		reaches := func(g uint32) {
			t.Helper()
			synctest.Wait()
			if r.Get(g-1) == nil || r.Get(g) != nil {
				t.Errorf("has not read just %d generations", g)
			}
		}
		reaches(window)
		lent := r.get(5)
		want := bytes.Clone(lent)
		r.Forget(10)
		reaches(window + 5)
		if !bytes.Equal(lent, want) {
			t.Error("a lent generation was reused")
		}
		r.Done(5)
		reaches(window + 10)
	})
}

func TestReadErrorIsNoEnd(t *testing.T) {
	r, to := startPipe(t, small)
	broken := errors.New("broken")
	must.Do(to.CloseWithError(broken))
	r.await(func() bool { return r.Err() != nil })
	if _, ended := r.End(); ended || !errors.Is(r.Err(), broken) {
		t.Errorf("ended %v, error %v", ended, r.Err())
	}
}

// readerFunc is a reader that must not be closed.
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

func (readerFunc) Close() error { panic("the caller's reader was closed") }

func TestReaderFailures(t *testing.T) {
	cutOff := fmt.Errorf("connection lost: %w", io.EOF)
	for returned, want := range map[error]error{
		nil:                 io.ErrNoProgress,
		cutOff:              cutOff,
		io.ErrUnexpectedEOF: io.ErrUnexpectedEOF,
	} {
		input := readerFunc(func([]byte) (int, error) { return 0, returned })
		r := start(t, must.Get(OpenReader(input, Options{})), small)
		r.await(func() bool { return r.Err() != nil })
		if _, ended := r.End(); ended || !errors.Is(r.Err(), want) {
			t.Errorf("Read returns %v: ended %v, error %v", returned, ended, r.Err())
		}
	}
}

func TestReaderNames(t *testing.T) {
	for given, want := range map[string]string{"": "stream", "dump.sql": "dump.sql"} {
		info := must.Get(OpenReader(bytes.NewReader(nil), Options{Name: given})).Info()
		if info.Kind != payload.Stream || info.Name != want {
			t.Errorf("%q: info %+v", given, info)
		}
	}

	_, err := OpenReader(bytes.NewReader(nil), Options{Name: "a/b"})
	if option, ok := errors.AsType[*failure.OptionError](err); !ok || option.Option != "Name" {
		t.Errorf("a name with a slash: got %v", err)
	}
	if _, err := OpenReader(nil, Options{}); err == nil {
		t.Error("a nil reader was accepted")
	}
}

func TestStreamAtTheLimitOfGenerations(t *testing.T) {
	const generationsLeft = 2
	fits := generationsLeft * (small.Bytes() - payload.CountSize)
	nearTheLimit := func(t *testing.T, size int) payload.Source {
		in := must.Get(OpenReader(bytes.NewReader(sample.Bytes(1, size)), Options{}))
		in.stream.window.first = payload.MaxStreamGenerations - generationsLeft
		s := start(t, in, small)
		synctest.Wait()
		return s
	}

	synctest.Test(t, func(t *testing.T) {
		s := nearTheLimit(t, fits)
		end, ended := s.End()
		if !ended || end.Generations != payload.MaxStreamGenerations || s.Err() != nil {
			t.Errorf("a stream that just fits: end %+v, error %v", end, s.Err())
		}

		s = nearTheLimit(t, fits+1)
		_, ended = s.End()
		if ended || s.Err() == nil || !strings.Contains(s.Err().Error(), "use a larger K") {
			t.Errorf("a byte too many: ended %v, error %v", ended, s.Err())
		}
		if s.Get(payload.MaxStreamGenerations) != nil {
			t.Error("a generation beyond the limit was served")
		}
	})
}
