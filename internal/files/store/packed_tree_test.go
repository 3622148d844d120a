//go:build unix

package store

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// packedTree returns a tree whose manifest takes several generations, and the folder that holds it.
func packedTree(t testing.TB) (o packedOffer, dir string, paths []string) {
	dir, paths = sampleTree(t, 60)
	write(dir, "readme", mixed(1, 100_000))
	return packPaths(t, small, paths...), dir, paths
}

// An owner may look at any moment, and the sender starts a round for whatever it then hears.
func TestDataBeforeItsManifestIsNotAskedForAgain(t *testing.T) {
	o, from, _ := packedTree(t)
	synctest.Test(t, func(t *testing.T) {
		dir := tempDir(t)
		r := &packedRun{run: &run{t: t, offer: o.offer, woken: make(alarm, 1)}, packed: o}
		begun := make(chan struct{})
		r.Sink = open(t, Config{Dir: dir}).Begin(o.Request, func() {
			<-begun
			if p := r.Progress(); int64(p.Stored) >= o.manifest().Length && len(p.Wants) > 0 {
				t.Errorf("with the manifest there, the sink wants %v", p.Wants)
			}
			r.woken.ring()
		})
		close(begun)
		r.Finish(o.end)

		r.send(o.round(o.files()))
		synctest.Wait()
		r.send(o.round(o.manifest()))
		r.conclude()
		wantSnapshot(t, dir, snapshot(from))
	})
}

func TestEarlyDataThatFindsNoRoomIsAskedForAgain(t *testing.T) {
	o, from, _ := packedTree(t)
	dir := tempDir(t)
	r := beginPacked(t, open(t, Config{Dir: dir}), o)
	filler := o.round(payload.Extent{Offset: o.files().Offset, Length: 10})
	r.send(slices.Repeat(filler, newEarlyGenerations(o.Request).most))
	r.send(o.round(o.files()))
	r.awaitStored()
	r.send(o.round(o.manifest()))
	r.verify().wantFetched(o.files().Length-10, o.files().Length-10)
	wantSnapshot(t, dir, snapshot(from))
}

func TestTreeResumesInTheOtherForm(t *testing.T) {
	o, from, paths := packedTree(t)
	plain := offerPaths(t, small, paths...)
	size := o.space().Payload.Length
	half := len(plain.gens) / 2
	halfSize := int64(half * small.Bytes())

	for _, manifestFrom := range []int{0, 1} {
		start := int64(manifestFrom * small.Bytes())
		dir := tempDir(t)
		s := open(t, Config{Dir: dir})
		interrupt(t, s, plain, between(manifestFrom, half)...)
		missing := size - halfSize
		if manifestFrom > 0 { // The files' bytes are of no use without the manifest.
			missing = start + o.files().Length
		}
		deliverPacked(t, s, o).wantFetched(missing, missing+maxRecordLength*int64(manifestFrom))
		wantSnapshot(t, dir, snapshot(from))

		dir = tempDir(t)
		s = open(t, Config{Dir: dir})
		interruptPacked(t, s, o, payload.Between(start, halfSize))
		puts := deliver(t, s, plain).puts
		if manifestFrom == 0 && puts != len(plain.gens)-half || puts == len(plain.gens) {
			t.Errorf("%d of %d generations were put", puts, len(plain.gens))
		}
		wantSnapshot(t, dir, snapshot(from))
	}
}

func TestZerosReplaceOldBytesOfAManifest(t *testing.T) {
	list := manifest.List{{Name: "f", Parent: manifest.Top, Mode: 0o640, Size: 3}}
	raw := list.Encode()
	at := bytes.IndexByte(raw, 0)
	if at < 0 {
		t.Fatal("the manifest has no zero")
	}
	o := packedOffer{offer: offerList(list, []byte("new")), content: append(raw, "new"...)}
	o.Packed = true
	o.gens = nil

	dir := t.TempDir()
	r := beginPacked(t, open(t, Config{Dir: dir}), o)
	r.ready()
	overwrite(filepath.Join(stages(dir)[0], dataName), int64(at), []byte{1})
	r.send([][]byte{zerosAt(uint64(at), 1)})
	r.awaitStored()
	r.verify().wantFetched(int64(len(o.content)-1), int64(len(o.content)-1))
	wantOnly(t, dir, "f", []byte("new"))
}
