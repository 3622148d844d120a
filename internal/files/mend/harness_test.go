package mend

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/units"
)

const testInterleave = 4

func smallCode() codec.Params {
	return codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 16, PacketSize: 24, Seed: 1}
}

// transfer is a payload with its parity, as a sender would make them.
type transfer struct {
	params      codec.Params
	layout      parity.Layout
	generations [][]byte
	order       []payload.PartID
	rows        map[parity.Row][]byte
}

// dealtTransfer has a short last generation.
func dealtTransfer(params codec.Params, generations uint32, share units.Share, interleave int) *transfer {
	full := params.K * params.PacketSize
	tr := &transfer{params: params, rows: map[parity.Row][]byte{}}
	tr.generations = slices.Collect(slices.Chunk(sample.Bytes(7, int(generations)*full-params.K/2*params.PacketSize), full))
	for g := range generations {
		tr.order = append(tr.order, payload.PartID{Generation: g})
	}
	if share == 0 {
		return tr
	}

	tr.layout = parity.Deal(generations, share, full, interleave)
	encoder := parity.NewEncoder(tr.layout, len(tr.generations[0])/params.PacketSize, params.PacketSize)
	for first := range tr.layout.Stripes {
		tr.encode(encoder, tr.layout.StripeOf(first))
	}
	for position := range tr.layout.Count() {
		tr.order = append(tr.order, payload.PartID{Row: tr.layout.RowAt(position)})
	}
	return tr
}

func (tr *transfer) encode(encoder *parity.Encoder, s parity.Stripe) {
	encoder.Reset(s.First)
	for i := range s.Members {
		encoder.Add(tr.generations[tr.layout.Member(s, i)])
	}
	for number := range tr.layout.Rows {
		tr.rows[parity.Row{Stripe: s, Number: number}] = slices.Concat(encoder.Row(number))
	}
}

func (tr *transfer) source(id payload.PartID) []byte {
	if id.IsParity() {
		return tr.rows[id.Row]
	}
	return tr.generations[id.Generation]
}

// released is a decoder that counts its release.
type released struct {
	*codec.Decoder
	outstanding *int
}

func (r released) Release() { *r.outstanding-- }

// part returns what arrives of a generation's packets with the indexes from one up to another.
func (tr *transfer) part(id payload.PartID, from, to int, lost func(index int) bool) (payload.Part, *codec.Decoder) {
	source := tr.source(id)
	k := len(source) / tr.params.PacketSize
	encoder := must.Get(codec.NewEncoder(tr.params))
	encoder.Reset(id.CodeNumber(), source)
	decoder := must.Get(codec.NewDecoder(tr.params))
	decoder.Reset(id.CodeNumber(), k)

	packets := slices.Collect(slices.Chunk(make([]byte, (to-from)*tr.params.PacketSize), tr.params.PacketSize))
	encoder.Encode(uint32(from), packets)
	for i, packet := range packets {
		if !lost(from + i) {
			decoder.Add(uint32(from+i), packet)
		}
	}
	return payload.Part{PartID: id, K: k}, decoder
}

// memoryHome is a Home that knows each generation's length.
type memoryHome struct {
	tr     *transfer
	stored map[uint32][]byte
}

func (h *memoryHome) Has(g uint32) bool { return h.stored[g] != nil }

func (h *memoryHome) Packets(g uint32) int {
	if int(g) >= len(h.tr.generations) {
		return 0
	}
	return len(h.tr.generations[g]) / h.tr.params.PacketSize
}

func (h *memoryHome) Store(g uint32, data []byte) error {
	h.stored[g] = bytes.Clone(data)
	return nil
}

func (h *memoryHome) Read(g uint32, b []byte, off int) error {
	n := copy(b, h.stored[g][min(off, len(h.stored[g])):])
	clear(b[n:])
	return nil
}

// run is one receiver's attempt at a transfer.
type run struct {
	*Mender
	t           testing.TB
	tr          *transfer
	home        *memoryHome
	path        string // The shelf is there.
	outstanding int    // This many parts have not been released.
	delivered   int    // It sums the ranks of all that has been delivered.
	gaveUp      error
	proofs      payload.Proofs
}

func newRun(t testing.TB, tr *transfer) *run {
	r := &run{t: t, tr: tr, home: &memoryHome{tr: tr, stored: map[uint32][]byte{}}, path: filepath.Join(t.TempDir(), "shelf")}
	r.Mender = New(r.config(), r.home)
	r.KeepIn(r.open)
	t.Cleanup(func() { r.Close() })
	return r
}

func (r *run) config() Config {
	return Config{
		Params:    r.tr.params,
		Parity:    r.tr.layout,
		Proofs:    r.proofs,
		MostParts: 1 << 20,
		Scratch:   func() (*os.File, error) { return os.CreateTemp(filepath.Dir(r.path), "") },
		Wake:      func() {},
		GaveUp:    func(err error) { r.gaveUp = err },
	}
}

func (r *run) open() (*os.File, error) { return os.OpenFile(r.path, os.O_RDWR|os.O_CREATE, 0o600) }

// restart ends the run, and resumes it for another sending of the same payload.
func (r *run) restart(tr *transfer) {
	r.Close()
	r.tr = tr
	r.Mender = New(r.config(), r.home)
	r.KeepIn(r.open)
	must.Do(r.Resume(must.Get(r.open()), func() error { return nil }))
}

// deliver gives the mender some packets of a generation as a receiver does.
func (r *run) deliver(id payload.PartID, from, to int, lost func(index int) bool) {
	part, decoder := r.tr.part(id, from, to, lost)
	r.delivered += decoder.Rank()
	switch {
	case decoder.Rank() == 0:
	case decoder.Rank() == part.K && !id.IsParity():
		must.Do(r.Store(id.Generation, decoder.Decode()))
	default:
		r.outstanding++
		part.Packets = released{Decoder: decoder, outstanding: &r.outstanding}
		r.Put(part)
		must.Do(r.Shelve())
	}
}

// pass delivers every generation with omega packets more than it has, and mends after each.
func (r *run) pass(omega int, lost func(id payload.PartID, index int) bool) {
	for _, id := range r.tr.order {
		k := len(r.tr.source(id)) / r.tr.params.PacketSize
		r.deliver(id, 0, k+omega, func(index int) bool { return lost(id, index) })
		r.settle()
	}
}

// settle mends until there is nothing more to do.
func (r *run) settle() {
	const mostSteps = 100_000
	for range mostSteps {
		if !must.Get(r.Step()) {
			return
		}
	}
	r.t.Fatal("the mending does not end")
}

// missing returns how many generations have not been stored, and fails if one is wrong.
func (r *run) missing() int {
	r.t.Helper()
	if r.outstanding != 0 {
		r.t.Fatalf("%d parts were not released", r.outstanding)
	}
	for g, got := range r.home.stored {
		if !bytes.Equal(got, r.tr.generations[g]) {
			r.t.Fatalf("generation %d is wrong", g)
		}
	}
	return len(r.tr.generations) - len(r.home.stored)
}
