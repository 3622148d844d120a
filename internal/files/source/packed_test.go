package source

import (
	"bytes"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/report"
)

var usual = Packing{Layout: payload.Layout{K: 256, PacketSize: 1440}, Compression: pack.Always, Interleave: 4}

// packedReader is the owner of a Packer.
type packedReader struct {
	*reader
	packer payload.Packer
	forms  payload.Forms
	taken  uint32 // The generations below this one have been taken.
}

func startPacked(t testing.TB, in *Input, p Packing) *packedReader {
	r := &packedReader{reader: &reader{t: t, woken: make(chan struct{}, 1)}}
	r.forms = in.Forms(p, func() {
		select {
		case r.woken <- struct{}{}:
		default:
		}
	})
	r.packer = r.forms.Packed()
	r.Source = r.packer
	t.Cleanup(func() { must.Do(in.Close()) })
	return r
}

// round asks for extents, and returns the generations that bring them.
func (r *packedReader) round(wanted ...payload.Extent) (generations [][]byte) {
	r.t.Helper()
	r.packer.Pack(wanted)
	r.await(func() bool {
		must.Do(r.Err())
		for b := r.Get(r.taken); b != nil; b = r.Get(r.taken) {
			generations = append(generations, bytes.Clone(b))
			r.Done(r.taken)
			r.taken++
			r.Forget(r.taken)
		}
		made, over := r.packer.Round()
		return over && made == r.taken
	})
	return generations
}

// unpack returns the bytes that generations have for a place, and all that their records cover.
func unpack(place payload.Extent, generations ...[]byte) (content []byte, covered []payload.Extent) {
	var unpacker pack.Unpacker
	var set payload.Extents
	content = make([]byte, place.Length)
	for _, generation := range generations {
		for r := range must.Get(pack.Records(generation, 1<<60)) {
			if part := r.Within(place); !part.Empty() && r.Kind != pack.Zeros {
				copy(place.Cut(content, part), r.Cut(must.Get(unpacker.Bytes(r)), part))
			}
			set.Add(r.Extent)
		}
	}
	return content, set.Runs()
}

// wantRecords checks that generations have the bytes of content within runs, and no others.
func wantRecords(t testing.TB, generations [][]byte, content []byte, runs ...payload.Extent) {
	t.Helper()
	all := payload.Extent{Length: int64(len(content))}
	got, covered := unpack(all, generations...)
	if !slices.Equal(covered, runs) {
		t.Fatalf("the records cover %v, want %v", covered, runs)
	}
	for _, run := range runs {
		if !bytes.Equal(all.Cut(got, run), all.Cut(content, run)) {
			t.Errorf("%v has the wrong bytes", run)
		}
	}
}

// mixed returns random bytes, zeros and text, a third of each.
func mixed(third int) []byte {
	return slices.Concat(sample.Bytes(1, third), make([]byte, third), bytes.Repeat([]byte("text"), third/4))
}

// memoryBody is a body that counts the bytes that are read.
type memoryBody struct {
	content   []byte
	hole      payload.Extent
	bytesRead atomic.Int64
}

func (m *memoryBody) read(b []byte, off int64) error {
	m.bytesRead.Add(int64(copy(b, m.content[off:][:len(b)])))
	return nil
}

func (m *memoryBody) nextData(off int64) int64 {
	if off >= m.hole.Offset {
		return max(off, m.hole.End())
	}
	return off
}

func (*memoryBody) check(int) error                { return nil }
func (m *memoryBody) fileEnd(int64) (int64, error) { return int64(len(m.content)), nil }
func (m *memoryBody) all() payload.Extent          { return payload.Extent{Length: int64(len(m.content))} }

func (m *memoryBody) input() *Input {
	return &Input{body: m, info: payload.Info{Size: uint64(len(m.content))}}
}

func TestFirstPackedTransferReadsEachByteOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const third = 1 << 20
		body := &memoryBody{content: mixed(third)}
		r := startPacked(t, body.input(), usual)
		synctest.Wait()
		if n := body.bytesRead.Load(); n > 0 {
			t.Errorf("%d bytes were read before any were wanted", n)
		}

		generations := r.round(body.all())
		wantRecords(t, generations, body.content, body.all())
		r.wantEnd(body.content, payload.MaxGenerations)
		synctest.Wait()
		// Making an index would read them again.
		if n := body.bytesRead.Load(); n != 3*third {
			t.Errorf("%d bytes were read", n)
		}
		saved := r.packer.Saved()
		if saved.Zeros != third || saved.Compression < third*9/10 || saved.Compression > third || saved.Held != 0 {
			t.Errorf("saved %+v", saved)
		}
		if reached := r.packer.Reached(r.taken - 1); reached != 3*third {
			t.Errorf("the last generation reaches %v", reached)
		}
	})
}

func TestHolesAreNotRead(t *testing.T) {
	const data = 100_000
	hole := payload.Extent{Offset: data, Length: 30 << 20}
	content := slices.Concat(sample.Bytes(1, data), make([]byte, hole.Length), sample.Bytes(2, data))
	body := &memoryBody{content: content, hole: hole}
	r := startPacked(t, body.input(), usual)
	wantRecords(t, r.round(body.all()), content, body.all())
	r.wantEnd(content, payload.MaxGenerations)
	r.round(payload.SpaceOf(uint64(len(content))).Index)
	if n := body.bytesRead.Load(); n > 2<<20 {
		t.Errorf("%d bytes were read", n)
	}
}

func TestZerosThatHaveToBeReadGoOutMeanwhile(t *testing.T) {
	body := &memoryBody{content: make([]byte, maxUnsent+1)}
	r := startPacked(t, body.input(), usual)
	if generations := r.round(body.all()); len(generations) != 2 {
		t.Errorf("%d generations, want one for the first %d bytes and one for the last", len(generations), maxUnsent)
	}
}

func TestRoundsBringWhatIsWantedAndTheDigestCoversAll(t *testing.T) {
	body := &memoryBody{content: mixed(1 << 20)}
	r := startPacked(t, body.input(), usual)
	first := []payload.Extent{{Offset: 0, Length: 1}, {Offset: 900_000, Length: 300_000}, {Offset: 2 << 20, Length: 9}}
	second := payload.Extent{Offset: 1, Length: 1_000_000}
	wantRecords(t, r.round(first...), body.content, first...)
	wantRecords(t, r.round(), body.content)
	wantRecords(t, r.round(second), body.content, second)

	r.Hurry()
	r.wantEnd(body.content, payload.MaxGenerations)
	saved := r.packer.Saved()
	r.round(first...)
	if again := r.packer.Saved(); again != saved || saved.Held != 3<<20-1_200_009 {
		t.Errorf("saved %+v, and after the same bytes were sent again %+v", saved, again)
	}
}

func TestOneRoundEndsWithItsCount(t *testing.T) {
	oneRound := usual
	oneRound.OneRound = true
	for _, content := range [][]byte{nil, {0}, mixed(400_000)} {
		body := &memoryBody{content: content}
		r := startPacked(t, body.input(), oneRound)
		r.Hurry()
		r.wantEnd(content, uint32(len(r.round(body.all()))))
	}
}

// sparseTree returns a folder with two files of the same content, one with holes, and an empty one.
func sparseTree(t *testing.T) *Input {
	dir := t.TempDir()
	write(dir, "a", sample.Bytes(1, 70_001))
	must.Do(os.Truncate(write(dir, "b", sample.Bytes(2, 1000)), 3<<20))
	write(dir, "c", nil)
	write(dir, "d/a", sample.Bytes(1, 70_001))
	return must.Get(Open([]string{dir}, Options{}))
}

func TestIndexOfATreeCutsEachFileByItself(t *testing.T) {
	in := sparseTree(t)
	size := int64(in.Info().Size)
	space := payload.SpaceOf(in.Info().Size)
	r := startPacked(t, in, usual)
	r.packer.PrepareIndex()
	generations := r.round(space.All())
	all, covered := unpack(space.All(), generations...)
	r.wantEnd(all[:size], payload.MaxGenerations)
	if !slices.Equal(covered, []payload.Extent{space.All()}) {
		t.Fatalf("the records cover %v", covered)
	}

	var want []chunk.Chunk
	cutter := chunk.NewCutter(size, func(c chunk.Chunk) { want = append(want, c) })
	cutter.MoveTo(int64(in.Info().Manifest))
	for _, file := range [][]byte{
		sample.Bytes(1, 70_001),
		slices.Concat(sample.Bytes(2, 1000), make([]byte, 3<<20-1000)),
		sample.Bytes(1, 70_001),
	} {
		cutter.Add(file)
		cutter.Cut()
	}
	index := must.Get(chunk.ParseIndex(all[space.Index.Offset:], size))
	if got := slices.Collect(index.Chunks()); !slices.Equal(got, want) {
		t.Errorf("the index has %v\nwant %v", got, want)
	}
	if _, err := chunk.ParseIndex(all[space.Sample.Offset:space.Sample.End()], size); err != nil {
		t.Error("the sample: ", err)
	}
}

func TestIndexAndDigestShareOnePass(t *testing.T) {
	body := &memoryBody{content: mixed(1 << 20)}
	r := startPacked(t, body.input(), usual)
	r.packer.PrepareIndex()
	r.Hurry()
	r.wantEnd(body.content, payload.MaxGenerations)
	r.round(payload.SpaceOf(3 << 20).Index)
	if n := body.bytesRead.Load(); n != 3<<20 {
		t.Errorf("%d bytes were read", n)
	}
	if saved := r.packer.Saved(); saved != (report.Saved{Held: 3 << 20}) || r.packer.Reached(0) != 0 {
		t.Errorf("the index counts as payload: saved %+v, reached %v", saved, r.packer.Reached(0))
	}
}

// startEvicted packs the sample, the index and then all of a body, into more generations than the cache keeps.
func startEvicted(t *testing.T) (r *packedReader, body *memoryBody, generations [][]byte) {
	body = &memoryBody{content: slices.Concat(mixed(40_000), sample.Bytes(2, maxIdleBlocks*small.Bytes()))}
	space := payload.SpaceOf(uint64(len(body.content)))
	r = startPacked(t, body.input(), Packing{Layout: small, Compression: pack.Always, Interleave: 4})
	generations = r.round(payload.Between(space.Sample.Offset, space.Index.End()))
	generations = append(generations, r.round(space.Payload)...)
	r.wantEnd(body.content, payload.MaxGenerations)
	return r, body, generations
}

func TestRepairMakesAnEvictedGenerationAgain(t *testing.T) {
	r, body, generations := startEvicted(t)
	before := body.bytesRead.Load()
	for g, want := range generations {
		if !bytes.Equal(r.copy(uint32(g)), want) {
			t.Fatalf("generation %d differs", g)
		}
	}
	if body.bytesRead.Load() == before {
		t.Error("no generation was evicted")
	}
}

// No time stamp tells of a write to a device, so only the recipe can.
func TestRepairNoticesChangedBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, body, generations := startEvicted(t)
		synctest.Wait()
		body.content[0]++
		first := slices.IndexFunc(generations, func(generation []byte) bool {
			_, covered := unpack(payload.Extent{}, generation)
			return covered[0].Offset == 0
		})
		if r.Get(uint32(first)) != nil {
			t.Fatal("the generation was not evicted")
		}
		r.wantChanged()
	})
}

func TestPackerNoticesAChangedFile(t *testing.T) {
	// A file that is cut short looks like a hole from there on.
	changes := map[string]func(path string){
		"rewritten": func(path string) { must.Do(os.WriteFile(path, sample.Bytes(2, 1<<20), 0)) },
		"cut short": func(path string) { must.Do(os.Truncate(path, 0)) },
	}
	for name, change := range changes {
		path := write(t.TempDir(), name, make([]byte, 1<<20))
		r := startPacked(t, must.Get(Open([]string{path}, Options{})), usual)
		r.round(payload.Between(0, 1000))
		change(path)
		r.packer.Pack([]payload.Extent{payload.Between(1000, 1<<20)})
		r.wantChanged()
		if end, ended := r.End(); ended {
			t.Errorf("%s: it has ended with %v", name, end)
		}
	}
}

func TestPlainAfterPacked(t *testing.T) {
	in := sparseTree(t)
	size := in.Info().Size
	r := startPacked(t, in, usual)
	all := payload.Extent{Length: int64(size)}
	content, _ := unpack(all, r.round(all)...)
	r.packer.Pack([]payload.Extent{all}) // The packer is at work when it is stopped.

	r.Source = r.forms.Plain()
	generations := usual.Layout.Place(size).Generations()
	var plain []byte
	for g := range generations {
		plain = append(plain, r.copy(g)...)
	}
	if !bytes.Equal(plain[:size], content) {
		t.Error("the two forms have different bytes")
	}
	r.wantEnd(content, generations)
}
