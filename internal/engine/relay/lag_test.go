package relay

import (
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// transcript is a Tap that writes a stream down, with a bar for each cut.
type transcript struct {
	payload.Tap
	text strings.Builder
	cuts chan struct{}
}

func (tr *transcript) Pass(b []byte, _ <-chan struct{}) { tr.text.Write(b) }

func (tr *transcript) Cut(<-chan struct{}) {
	tr.text.WriteString("|")
	tr.cuts <- struct{}{}
}

func TestALagKeepsBytesAndCutsWithoutWaiting(t *testing.T) {
	file, err := store.CreateScratch(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	next := &transcript{cuts: make(chan struct{})}
	l := newLag(next, file, func(err error) { t.Error(err) })
	want := ""
	put := func(generations ...string) {
		for _, g := range generations {
			l.Pass([]byte(g[:len(g)/2]), nil)
			l.Pass([]byte(g[len(g)/2:]), nil)
			l.Cut(nil)
			want += g + "|"
		}
	}
	put("a", strings.Repeat("b", 2*lagPiece+1), strings.Repeat("c", lagPiece), "")

	stop := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		l.forward(stop)
		close(stopped)
	}()
	for range 4 {
		<-next.cuts
	}
	before, _ := file.Stat()
	put("once it has caught up")
	<-next.cuts
	if after, _ := file.Stat(); after.Size() != before.Size() {
		t.Errorf("the file has grown from %d to %d bytes", before.Size(), after.Size())
	}
	close(stop)
	<-stopped
	if next.text.String() != want {
		t.Errorf("%d bytes and cuts were passed on, which differ from the %d that came", next.text.Len(), len(want))
	}
}

func TestALagThatCannotWriteFailsOnce(t *testing.T) {
	file, err := store.CreateScratch(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	_ = file.Close()
	var failures []error
	l := newLag(nil, file, func(err error) { failures = append(failures, err) })
	l.Pass([]byte("a"), nil)
	l.Pass([]byte("b"), nil)
	if len(failures) != 1 || !strings.Contains(failures[0].Error(), "TMPDIR") {
		t.Errorf("the failures are %v", failures)
	}
}
