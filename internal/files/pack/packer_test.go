package pack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var usual = payload.Layout{K: 256, PacketSize: 1440}

// text returns bytes that shrink to about a third.
func text(seed uint64, size int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	var b []byte
	for len(b) < size {
		b = fmt.Appendf(b, "line %d of many\n", random.IntN(100_000))
	}
	return b[:size]
}

// collector is an Output that keeps all that it is given.
type collector struct {
	layout payload.Layout
	pace   Pace
	err    error // Buffer fails with it.

	generations [][]byte
	recipes     []Recipe
	records     []payload.Extent
}

func (c *collector) Buffer() ([]byte, error) { return make([]byte, c.layout.Bytes()), c.err }
func (c *collector) Packed(r Record)         { c.records = append(c.records, r.Extent) }
func (c *collector) Pace() Pace              { return c.pace }

func (c *collector) Emit(generation []byte, recipe Recipe) error {
	c.generations = append(c.generations, generation)
	c.recipes = append(c.recipes, recipe)
	return nil
}

// addAll adds b in pieces as long as the packer takes.
func addAll(p *Packer, offset int64, b []byte) error {
	for len(b) > 0 {
		n := copy(p.Buffer(), b)
		if err := p.Add(offset, n); err != nil {
			return err
		}
		offset += int64(n)
		b = b[n:]
	}
	return nil
}

// packAll returns a packer that has packed and flushed b.
func packAll(layout payload.Layout, compression Compression, b []byte) (*Packer, *collector) {
	out := &collector{layout: layout}
	p := NewPacker(layout, compression, out)
	must.Do(addAll(p, 0, b))
	must.Do(p.Flush())
	return p, out
}

// shifted is bytes that lie at an offset.
type shifted struct {
	offset int64
	bytes  []byte
}

func (s shifted) ReadAt(b []byte, off int64) (int, error) {
	return bytes.NewReader(s.bytes).ReadAt(b, off-s.offset)
}

// skipped fills the places that no record is to cover.
const skipped = 0xee

// addMix adds runs of every sort, and returns their bytes and the generations that a flush has ended.
func addMix(t *rapid.T, p *Packer, out *collector, start int64) (content []byte, flushed []int) {
	sorts := []string{"text", "random", "zeros", "uneven", "hole", "gap", "flush"}
	longest := min(max(4*out.layout.Bytes(), 3*zeros.PageSize), 300_000)
	for i := range uint64(rapid.IntRange(1, 8).Draw(t, "runs")) {
		offset := start + int64(len(content))
		divisor := rapid.SampledFrom([]int{1, 3, 10, 1000}).Draw(t, "divisor")
		n := longest/divisor - rapid.IntRange(0, 11).Draw(t, "less")
		run := make([]byte, n)
		switch rapid.SampledFrom(sorts).Draw(t, "sort") {
		case "text":
			run = text(i, n)
		case "random":
			run = sample.Bytes(i, n)
		case "uneven":
			copy(run, sample.Bytes(i, n/3))
		case "hole":
			must.Do(p.AddZeros(payload.Extent{Offset: offset, Length: int64(n)}))
			content = append(content, run...)
			continue
		case "gap":
			content = append(content, bytes.Repeat([]byte{skipped}, n)...)
			continue
		case "flush":
			must.Do(p.Flush())
			flushed = append(flushed, len(out.generations)-1)
		}
		must.Do(addAll(p, offset, run))
		content = append(content, run...)
	}
	must.Do(p.Flush())
	return content, append(flushed, len(out.generations)-1)
}

func TestAnyMixComesBackAndCanBeRemade(t *testing.T) {
	layouts := []payload.Layout{
		{K: 1, PacketSize: MinGeneration},
		{K: 4, PacketSize: payload.MinPacketSize},
		{K: 40, PacketSize: payload.MinPacketSize},
		{K: 600, PacketSize: payload.MinPacketSize},
		{K: 32, PacketSize: 1440},
		usual,
	}
	var unpacker Unpacker
	rapid.Check(t, func(t *rapid.T) {
		layout := rapid.SampledFrom(layouts).Draw(t, "layout")
		start := rapid.SampledFrom([]int64{0, 100, 1<<14 - 50, 1<<35 - 5000, 1 << 48}).Draw(t, "start")
		out := &collector{layout: layout, pace: Pace{Rate: units.Rate(1e6), Ahead: rapid.Bool().Draw(t, "ahead")}}
		p := NewPacker(layout, rapid.SampledFrom([]Compression{WhenFaster, Always, Never}).Draw(t, "compression"), out)
		defer p.Close()
		content, flushed := addMix(t, p, out, start)

		got := bytes.Repeat([]byte{skipped}, len(content))
		place := payload.Extent{Offset: start, Length: int64(len(content))}
		var records []payload.Extent
		for g, generation := range out.generations {
			packets := (len(generation) + layout.PacketSize - 1) / layout.PacketSize
			if packets > layout.K || packets < layout.K && !slices.Contains(flushed, g) {
				t.Fatalf("generation %d has %d bytes", g, len(generation))
			}
			for r := range must.Get(Records(generation, place.End())) {
				clear(place.Cut(got, r.Extent))
				copy(place.Cut(got, r.Extent), must.Get(unpacker.Bytes(r)))
				records = append(records, r.Extent)
			}
			if end := out.recipes[g].End(); end != records[len(records)-1].End() {
				t.Fatalf("the recipe of generation %d ends at %d", g, end)
			}
		}
		if !bytes.Equal(got, content) || !slices.Equal(records, out.records) {
			t.Fatal("the records do not have the bytes, or are not those that the output was told of")
		}

		// Going backwards, the encoders have seen other data than they had the first time.
		for g, recipe := range slices.Backward(out.recipes) {
			again, err := p.Remake(nil, recipe, shifted{start, content})
			if err != nil || !bytes.Equal(again, out.generations[g]) {
				t.Fatalf("generation %d was made differently: %v", g, err)
			}
		}
	})
}

func TestRemakeDoesNotDependOnWhatTheEncodersHaveSeen(t *testing.T) {
	content := text(1, 2*maxPieceSize)
	for _, l := range []level{fast, thorough} {
		used := newCompressor(NewPool(), 1)
		for _, n := range []int{300, 5000, maxPieceSize / 2, maxPieceSize/2 + 1, maxPieceSize} {
			want := newCompressor(NewPool(), 1).frame(nil, content[:n], l)
			for _, other := range [][]byte{content[:n], content[7:][:maxPieceSize], sample.Bytes(1, n), content[:20]} {
				for range used.workers {
					used.frame(nil, other, l)
				}
				if !bytes.Equal(used.frame(nil, content[:n], l), want) {
					t.Errorf("at level %d, %d bytes give another frame after %d others", l, n, len(other))
				}
			}
		}
	}
}

func TestRemakeLeavesARoundInProgressAlone(t *testing.T) {
	content := text(1, 3<<20)
	p, out := packAll(usual, Always, content[:1<<20])
	must.Do(addAll(p, 1<<20, content[1<<20:2<<20]))
	must.Get(p.Remake(nil, out.recipes[0], bytes.NewReader(content)))
	must.Do(addAll(p, 2<<20, content[2<<20:]))
	must.Do(p.Flush())

	var got []byte
	var unpacker Unpacker
	for _, generation := range out.generations {
		for r := range must.Get(Records(generation, 3<<20)) {
			got = append(got, must.Get(unpacker.Bytes(r))...)
		}
	}
	if !bytes.Equal(got, content) {
		t.Error("the records have other bytes")
	}
}

func TestRemakeNoticesChangedInput(t *testing.T) {
	for _, compression := range []Compression{Always, Never} {
		content := text(1, 300_000)
		p, out := packAll(usual, compression, content)
		changed := bytes.Clone(content)
		changed[200_000]++
		for _, other := range [][]byte{changed, sample.Bytes(1, len(content))} {
			if _, err := p.Remake(nil, out.recipes[0], bytes.NewReader(other)); !errors.Is(err, ErrDifferent) {
				t.Errorf("compression %d: %v", compression, err)
			}
		}
		if _, err := p.Remake(nil, out.recipes[0], bytes.NewReader(content[:200_000])); !errors.Is(err, io.EOF) {
			t.Errorf("compression %d, with a short source: %v", compression, err)
		}
		must.Get(p.Remake(nil, out.recipes[0], bytes.NewReader(content))) // A failure has left nothing behind.
	}
}

func TestWhatPackingSaves(t *testing.T) {
	const size = 2 << 20
	const headers = size / 1000
	halfZeros := sample.Bytes(1, size)
	for pair := range slices.Chunk(halfZeros, 2*zeros.PageSize) {
		clear(pair[:zeros.PageSize])
	}
	cases := map[string]struct {
		content     []byte
		compression Compression
		most        int
	}{
		"random bytes":   {sample.Bytes(1, size), Always, size + headers},
		"zeros":          {make([]byte, size), Never, maxHeader},
		"pages of zeros": {halfZeros, Never, size/2 + 2*headers},
		"text":           {text(1, size), Always, size / 3},
	}
	for name, c := range cases {
		_, out := packAll(usual, c.compression, c.content)
		var saved report.Saved
		for _, generation := range out.generations {
			for r := range must.Get(Records(generation, size)) {
				saved = saved.Plus(r.Saved(r.Extent))
			}
		}
		sent := len(slices.Concat(out.generations...))
		uncounted := sent + int(saved.Total()) - size
		if sent > c.most || uncounted < 0 || uncounted > maxHeader*len(out.records) {
			t.Errorf("%s take %d bytes, want at most %d; saved %+v", name, sent, c.most, saved)
		}
	}
}

func TestOutputsErrorIsPassedOn(t *testing.T) {
	out := &collector{layout: usual, err: errors.New("no room")}
	p := NewPacker(usual, Always, out)
	defer p.Close()
	err := addAll(p, 0, text(1, 1<<20))
	if err == nil {
		err = p.Flush()
	}
	if !errors.Is(err, out.err) || len(out.generations) > 0 {
		t.Errorf("got %v and %d generations", err, len(out.generations))
	}
}
