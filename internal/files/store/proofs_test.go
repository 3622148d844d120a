package store

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
)

// tagList is the Proofs of a transfer.
type tagList struct {
	mu      sync.Mutex
	tags    map[uint32]payload.Tag
	watcher func()
	genuine int
	forged  int
}

func (l *tagList) Tag(g uint32) (payload.Tag, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	tag, known := l.tags[g]
	return tag, known
}

func (l *tagList) Settle(g uint32, genuine bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if genuine {
		delete(l.tags, g)
		l.genuine++
	} else {
		l.forged++
	}
}

func (l *tagList) Watch(watcher func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watcher = watcher
}

func (l *tagList) verdicts() (genuine, forged int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.genuine, l.forged
}

func (l *tagList) vouch(g uint32, data []byte, packetSize int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tags[g] = payload.Tag{Packets: len(data) / packetSize, Hash: blake3.Sum256(data)}
	if l.watcher != nil {
		l.watcher()
	}
}

// requireProofs makes the offer a signed one. A run gives each generation its tag when it puts it.
func (o *offer) requireProofs() *tagList {
	list := &tagList{tags: map[uint32]payload.Tag{}}
	o.Proofs = list
	return list
}

// vouch lets the tag of generation g arrive, if the transfer is signed.
func (r *run) vouch(g uint32) {
	if list, isSigned := r.offer.Proofs.(*tagList); isSigned && len(r.offer.gens[g]) > 0 {
		list.vouch(g, r.offer.gens[g], r.offer.Layout.PacketSize)
	}
}

// putBytes puts generation g with any bytes.
func (r *run) putBytes(g uint32, data []byte) {
	r.ready()
	r.unreleased.Add(1)
	r.Put(g, generation{data: bytes.Clone(data), run: r})
}

func flipped(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 1
	return data
}

func TestForgedGenerationsAreDroppedAndMayComeAgain(t *testing.T) {
	content := sample.Bytes(1, 30_500)
	oneWay := offerFile("stdin", layout8K, content)
	oneWay.OneWay = true
	offers := map[string]offer{
		"file":          offerFile("stdin", layout8K, content),
		"one-way file":  oneWay,
		"stream":        offerStream(t, layout8K, content),
		"packed stream": packStream(content),
	}
	for form, o := range offers {
		for kind, openStore := range destinations {
			t.Run(form+" to "+kind, func(t *testing.T) {
				tags := o.requireProofs()
				s, received := openStore(t, "stdin", len(content))
				s.decoders = 3
				r := begin(t, s, o)
				last := uint32(len(o.gens) - 1)
				r.vouch(0)
				r.vouch(last)
				r.putBytes(0, flipped(o.gens[0], 100))
				r.putBytes(0, o.gens[0][:1000])
				r.putBytes(0, nil)
				r.putBytes(last, flipped(o.gens[last], len(o.gens[last])-1)) // This is padding.
				r.putBytes(1, flipped(o.gens[1], 100))                       // It has no tag.
				r.await(func(payload.Progress) bool { _, forged := tags.verdicts(); return forged == 4 })
				r.awaitStored()

				p := r.finish()
				genuine, forged := tags.verdicts()
				if p.Phase != payload.Verified || !bytes.Equal(received(), content) || genuine != len(o.gens) || forged != 4 {
					t.Errorf("phase %d with %v, after %d genuine and %d forged", p.Phase, p.Err, genuine, forged)
				}
			})
		}
	}
}

func TestOnlyTheTaggedPacketsAreStored(t *testing.T) {
	content := sample.Bytes(1, 995)
	o := packStream(content)
	o.requireProofs()
	var out bytes.Buffer
	r := begin(t, open(t, Config{Stdout: &out}), o)
	r.vouch(0)
	r.putBytes(0, slices.Concat(o.gens[0], zerosAt(995, 5), make([]byte, 996)))
	if p := r.conclude(); p.Phase != payload.Verified || !bytes.Equal(out.Bytes(), content) {
		t.Errorf("phase %d with %v", p.Phase, p.Err)
	}
}

func TestWantsRecoverAfterAForgery(t *testing.T) {
	content := sample.Bytes(1, 5000)
	for kind, openStore := range destinations {
		o := packFile(t, "f", content)
		o.requireProofs()
		s, received := openStore(t, "f", len(content))
		r := beginPacked(t, s, o)
		r.Finish(o.end)
		r.offer.gens = o.round(o.space().Payload)
		r.vouch(0)
		for range 3 {
			r.putBytes(0, flipped(r.offer.gens[0], 100))
			r.await(func(p payload.Progress) bool { return len(p.Wants) > 0 })
		}
		r.put(0)
		if r.verify(); !bytes.Equal(received(), content) {
			t.Errorf("a %s holds the wrong bytes", kind)
		}
	}
}

func TestFillersUseUpTheNumbersOfAnotherSender(t *testing.T) {
	content := sample.Bytes(1, 100_000)
	for kind, openStore := range destinations {
		for _, isSigned := range []bool{false, true} {
			o := packFile(t, "f", content)
			if isSigned {
				o.requireProofs()
			}
			s, received := openStore(t, "f", len(content))
			r := beginPacked(t, s, o)
			r.offer.gens = o.round(o.space().Payload)[:9]
			r.put(0, 1, 7, 4, 8)
			for _, g := range []uint32{2, 3, 5, 6} {
				r.putBytes(g, nil)
			}
			r.verify().wantFetched(50_000, 85_000)
			if !bytes.Equal(received(), content) {
				t.Errorf("a %s holds the wrong bytes", kind)
			}
		}
	}
}

// partOf is a payload.Packets that needs no release.
type partOf struct{ *codec.Decoder }

func (partOf) Release() {}

func TestMendedGenerationsAreCheckedOnceTheirTagsCome(t *testing.T) {
	content := sample.Bytes(1, small.Bytes())
	o := offerFile("f", small, content)
	o.OneWay = true
	tags := o.requireProofs()
	dir := t.TempDir()
	r := begin(t, open(t, Config{Dir: dir}), o)
	mender := r.ready().Mender
	putPackets := func(data []byte) {
		for i, packet := range slices.Collect(slices.Chunk(data, small.PacketSize)) {
			decoder := must.Get(codec.NewDecoder(o.Params))
			decoder.Reset(0, small.K)
			decoder.Add(uint32(i), packet)
			mender.Put(payload.Part{K: small.K, Packets: partOf{decoder}})
		}
	}

	putPackets(flipped(content, 0))
	r.vouch(0)
	r.await(func(payload.Progress) bool { _, forged := tags.verdicts(); return forged == 1 })
	putPackets(content)
	if p := r.conclude(); p.Phase != payload.Verified {
		t.Fatalf("phase %d with %v", p.Phase, p.Err)
	}
	wantOnly(t, dir, "f", content)
}

func TestASignedUpdateMovesNoChunkOnADevice(t *testing.T) {
	const part = 400_000
	old := sample.Bytes(1, 3*part)
	image := slices.Concat(old[:2*part], []byte("inserted"), old[2*part:3*part-8])
	o := packFile(t, "image", image)
	o.requireProofs()
	s, path := openFileDevice(t, old)
	deliverPacked(t, s, o).wantFetched(part, part+aroundAChange)
	if !bytes.Equal(must.Get(os.ReadFile(path)), image) {
		t.Error("the device holds the wrong bytes")
	}
}

func TestASignedTransferResumesOnlyFromASignedOne(t *testing.T) {
	o := offerPaths(t, small, filepath.Dir(write(t.TempDir(), "tree/f", sample.Bytes(1, 5000))))
	s := open(t, Config{Dir: t.TempDir()})
	interrupt(t, s, o, between(0, 5)...)

	o.requireProofs()
	interrupt(t, s, o, between(0, 3)...)
	if r := deliver(t, s, o); r.puts != len(o.gens)-3 {
		t.Errorf("%d of %d generations were put", r.puts, len(o.gens))
	}
}

func BenchmarkJudge(b *testing.B) {
	o := offerFile("f", usualLayout, sample.Bytes(1, usualLayout.Bytes()))
	o.requireProofs().vouch(0, o.gens[0], usualLayout.PacketSize)
	gate := newGate(o.Request, func() {})
	b.SetBytes(int64(usualLayout.Bytes()))
	b.ReportAllocs()
	for b.Loop() {
		gate.judge(0, o.gens[0])
	}
}
