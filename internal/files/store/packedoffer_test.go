package store

import (
	"bytes"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

var (
	layout8K    = payload.Layout{K: 8, PacketSize: 1000}
	layout64K   = payload.Layout{K: 64, PacketSize: 1024}
	usualLayout = payload.Layout{K: 256, PacketSize: 1440}
)

// mixed returns random bytes, zeros, text and zeros again, a quarter of each.
func mixed(seed uint64, size int) []byte {
	b := make([]byte, size)
	copy(b, sample.Bytes(seed, size/4))
	copy(b[size/2:], bytes.Repeat([]byte("text"), size/16))
	return b
}

// packedOffer is a transfer in the packed form. A test may change what it is going to send.
type packedOffer struct {
	offer
	content []byte
	sample  []byte
	index   []byte
}

// packPaths has a real source read paths, and make their sample and index.
func packPaths(t testing.TB, l payload.Layout, paths ...string) packedOffer {
	in := must.Get(source.Open(paths, source.Options{}))
	defer in.Close()
	o := packedOffer{offer: offer{Request: Request{Info: in.Info(), Layout: l, Packed: true}}}
	space := payload.SpaceOf(in.Info().Size)
	o.content = make([]byte, space.Payload.Length)

	woken := make(alarm, 1)
	packer := in.Forms(source.Packing{Layout: l, Compression: pack.Never}, woken.ring).Packed()
	packer.Pack([]payload.Extent{space.All()})
	var g uint32
	woken.await(t, func() (ended bool) {
		must.Do(packer.Err())
		for b := packer.Get(g); b != nil; b = packer.Get(g) {
			o.keepRawRecords(b, space)
			packer.Done(g)
			g++
		}
		made, over := packer.Round()
		o.end, ended = packer.End()
		return ended && over && made == g
	})
	return o
}

func (o *packedOffer) keepRawRecords(generation []byte, space payload.Space) {
	for r := range must.Get(pack.Records(generation, space.All().End())) {
		switch {
		case r.Kind == pack.Zeros:
		case r.Offset >= space.Index.Offset:
			o.index = append(o.index, r.Body...)
		case r.Offset >= space.Sample.Offset:
			o.sample = append(o.sample, r.Body...)
		default:
			copy(o.content[r.Offset:], r.Body)
		}
	}
}

func packFile(t testing.TB, name string, content []byte) packedOffer {
	return packPaths(t, layout8K, write(t.TempDir(), name, content))
}

// packStream returns all the generations of a packed Stream.
func packStream(content []byte) offer {
	o := packedOffer{offer: offerFile("stdin", layout8K, content), content: content}
	o.gens = o.round(payload.Extent{Length: int64(len(content))})
	o.end.Generations = uint32(len(o.gens))
	o.Info.Kind = payload.Stream
	o.Info.Size = 0
	o.Packed = true
	return o.offer
}

func (o packedOffer) space() payload.Space { return payload.SpaceOf(o.Info.Size) }

// round returns the generations that bring some extents.
func (o packedOffer) round(wanted ...payload.Extent) [][]byte {
	out := &generationList{layout: o.Layout}
	packer := pack.NewPacker(o.Layout, pack.Always, out)
	space := o.space()
	places := []payload.Extent{space.Payload, space.Sample, space.Index}
	for _, want := range wanted {
		for i, b := range [][]byte{o.content, o.sample, o.index} {
			filled := payload.Extent{Offset: places[i].Offset, Length: int64(len(b))}
			for run := want.Within(filled); !run.Empty(); {
				n := copy(packer.Buffer(), filled.Cut(b, run))
				must.Do(packer.Add(run.Offset, n))
				run = run.From(run.Offset + int64(n))
			}
			must.Do(packer.AddZeros(want.Within(places[i].From(filled.End()))))
		}
	}
	must.Do(packer.Flush())
	return out.generations
}

// generationList is a pack.Output that pads generations, and keeps them.
type generationList struct {
	layout      payload.Layout
	generations [][]byte
}

func (l *generationList) Buffer() ([]byte, error) { return make([]byte, l.layout.Bytes()), nil }
func (*generationList) Packed(pack.Record)        {}
func (*generationList) Pace() pack.Pace           { return pack.Pace{} }

func (l *generationList) Emit(generation []byte, _ pack.Recipe) error {
	packets := (len(generation) + l.layout.PacketSize - 1) / l.layout.PacketSize
	l.generations = append(l.generations, generation[:packets*l.layout.PacketSize])
	return nil
}

// packedRun drives one sink in the packed form.
type packedRun struct {
	*run
	packed packedOffer
	// beforeRound is called with each round's extents, unless it is nil.
	beforeRound func(wanted []payload.Extent)
	fetched     int64 // The sink has asked for this many of the payload's bytes.
}

func beginPacked(t testing.TB, s *Store, o packedOffer) *packedRun {
	return &packedRun{run: begin(t, s, o.offer), packed: o}
}

// send numbers generations on from the last, and puts them in a random order.
func (r *packedRun) send(generations [][]byte) {
	r.t.Helper()
	order := shuffled(len(generations))
	for i := range order {
		order[i] += uint32(len(r.offer.gens))
	}
	r.offer.gens = slices.Concat(r.offer.gens, generations)
	r.put(order...)
}

// serve sends what the sink asks for until it ends, and closes it.
func (r *packedRun) serve() payload.Progress {
	r.t.Helper()
	const maxRounds = 50
	r.Finish(r.offer.end)
	for range maxRounds {
		p := r.await(func(p payload.Progress) bool { return len(p.Wants) > 0 })
		if p.Phase > payload.Receiving {
			r.close()
			return p
		}
		if r.beforeRound != nil {
			r.beforeRound(p.Wants)
		}
		for _, want := range p.Wants {
			r.fetched += want.Within(r.packed.space().Payload).Length
		}
		r.send(r.packed.round(p.Wants...))
	}
	r.t.Fatal("the sink does not stop asking")
	return payload.Progress{}
}

// verify is serve for a transfer that must succeed.
func (r *packedRun) verify() *packedRun {
	r.t.Helper()
	p := r.serve()
	if p.Phase != payload.Verified {
		r.t.Fatalf("phase %d: %v", p.Phase, p.Err)
	}
	if !p.Unchanged && uint64(p.Stored) != r.packed.Info.Size {
		r.t.Errorf("%d of %d bytes count as stored", p.Stored, r.packed.Info.Size)
	}
	return r
}

func deliverPacked(t testing.TB, s *Store, o packedOffer) *packedRun {
	t.Helper()
	return beginPacked(t, s, o).verify()
}

// interruptPacked leaves some extents behind as resume state.
func interruptPacked(t testing.TB, s *Store, o packedOffer, sent ...payload.Extent) {
	t.Helper()
	r := beginPacked(t, s, o)
	r.send(o.round(sent...))
	r.awaitStored()
	r.close()
}

func (r *packedRun) wantFetched(least, most int64) {
	r.t.Helper()
	if r.fetched < least || r.fetched > most {
		r.t.Errorf("%d bytes were fetched, want %d to %d", r.fetched, least, most)
	}
}
