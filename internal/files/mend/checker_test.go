package mend

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/units"
)

// tagList is the Proofs of a transfer.
type tagList struct {
	tags     map[uint32]payload.Tag
	withheld bool // No tag has arrived yet.
	watcher  func()
	forged   []uint32
}

func (l *tagList) Tag(g uint32) (payload.Tag, bool) {
	tag, known := l.tags[g]
	return tag, known && !l.withheld
}

func (l *tagList) Settle(g uint32, genuine bool) {
	if genuine {
		delete(l.tags, g)
	} else {
		l.forged = append(l.forged, g)
	}
}

func (l *tagList) Watch(watcher func()) { l.watcher = watcher }

func (l *tagList) release() {
	l.withheld = false
	l.watcher()
}

// newSignedRun returns a run whose tags have all arrived.
func newSignedRun(t testing.TB, tr *transfer) (*run, *tagList) {
	list := &tagList{tags: map[uint32]payload.Tag{}}
	for g, data := range tr.generations {
		list.tags[uint32(g)] = payload.Tag{Packets: len(data) / tr.params.PacketSize, Hash: blake3.Sum256(data)}
	}
	r := newRun(t, tr)
	r.proofs = list
	r.Mender = New(r.config(), r.home)
	r.KeepIn(r.open)
	return r, list
}

// throughPipe gives the run a home that, like a Stream's, does not know the generations' lengths.
func (r *run) throughPipe(t *testing.T) (finish func()) {
	out := &pipe{t: t, stored: r.home.stored}
	keeper, mender, err := NewKeeper(r.config(), out)
	must.Do(err)
	t.Cleanup(keeper.Close)
	r.Mender = mender
	return func() {
		r.settle()
		must.Do(keeper.Forward())
	}
}

func data(g uint32) payload.PartID { return payload.PartID{Generation: g} }

func (tr *transfer) row(number int) payload.PartID {
	return payload.PartID{Row: parity.Row{Stripe: tr.layout.StripeOf(0), Number: number}}
}

func noLoss(payload.PartID, int) bool { return false }

// putPackets hands over some packets of a generation of k, whatever their rank.
func (r *run) putPackets(id payload.PartID, k int, packets map[uint32][]byte) {
	decoder := must.Get(codec.NewDecoder(r.tr.params))
	decoder.Reset(id.CodeNumber(), k)
	for index, packet := range packets {
		decoder.Add(index, packet)
	}
	r.outstanding++
	r.Put(payload.Part{PartID: id, K: k, Packets: released{Decoder: decoder, outstanding: &r.outstanding}})
	must.Do(r.Shelve())
	r.settle()
}

// putForged hands over the packets from one index up to another, of which the first is forged.
func (r *run) putForged(id payload.PartID, from, to int) {
	part, decoder := r.tr.part(id, from, to, func(int) bool { return false })
	packets := map[uint32][]byte{}
	for index, packet := range decoder.Packets() {
		packets[index] = bytes.Clone(packet)
	}
	packets[uint32(from)][0] ^= 1
	r.putPackets(id, part.K, packets)
}

// putJunk hands over a generation of k packets that is all forged.
func (r *run) putJunk(id payload.PartID, k int) {
	packets := map[uint32][]byte{}
	for index := range uint32(k) {
		packets[index] = bytes.Repeat([]byte{0xee}, r.tr.params.PacketSize)
	}
	r.putPackets(id, k, packets)
}

func without(ids ...payload.PartID) func(payload.PartID, int) bool {
	return func(id payload.PartID, _ int) bool { return slices.Contains(ids, id) }
}

// wantMended also checks that the mender has come to rest.
func (r *run) wantMended() {
	r.t.Helper()
	r.TakeNews()
	if missing := r.missing(); missing != 0 || r.Busy() || r.HoldsParts() {
		r.t.Errorf("%d generations are missing, busy is %v, and %d entries are left", missing, r.Busy(), len(r.shelf.entries))
	}
}

// oneStripe has four rows.
func oneStripe(params codec.Params) *transfer {
	return dealtTransfer(params, 40, 10*units.Percent, testInterleave)
}

func TestCheckingCostsNoMending(t *testing.T) {
	eachCode(t, func(t *testing.T, params codec.Params) {
		for seed := range uint64(12) {
			tr := dealtTransfer(params, 20+uint32(seed), 50*units.Percent, testInterleave)
			plain := newRun(t, tr)
			plain.pass(8, randomLoss(seed, 0.06*float64(seed)))
			signed, tags := newSignedRun(t, tr)
			signed.pass(8, randomLoss(seed, 0.06*float64(seed)))
			if signed.missing() != plain.missing() || len(tags.forged) > 0 {
				t.Errorf("seed %d: %d are missing, not %d, and %v count as forged", seed, signed.missing(), plain.missing(), tags.forged)
			}
		}
	})
}

func TestAForgedPacketCostsWhatAnErasureWould(t *testing.T) {
	eachCode(t, func(t *testing.T, params codec.Params) {
		tr := oneStripe(params)
		for _, packets := range []int{1, params.K - 1, params.K} {
			r, _ := newSignedRun(t, tr)
			r.putForged(data(7), 0, packets)
			r.pass(24, without(data(7), data(2), data(20), data(39)))
			r.wantMended()
		}
	})
}

// Every generation is unfinished here, so dropping all that come out wrong would lose the stripe.
func TestAForgedPacketAmongLossesCostsNoMoreThanAnErasure(t *testing.T) {
	params := smallCode()
	params.K = 64
	tr := dealtTransfer(params, 30, 30*units.Percent, testInterleave)
	mendable := 0
	for seed := range uint64(8) {
		victim := data(uint32(seed))
		losses := func() func(payload.PartID, int) bool {
			random := randomLoss(seed, 0.22)
			return func(id payload.PartID, index int) bool { return random(id, index) || id == victim }
		}
		erased := newRun(t, tr)
		erased.pass(10, losses())
		if erased.missing() > 0 {
			continue
		}
		mendable++
		r, _ := newSignedRun(t, tr)
		r.putForged(victim, 0, params.K-5)
		r.pass(10, losses())
		r.wantMended()
	}
	if mendable < 3 {
		t.Errorf("only %d cases could be mended at all", mendable)
	}
}

func TestAPayloadOfLessThanAGenerationHasNarrowerRows(t *testing.T) {
	r, _ := newSignedRun(t, dealtTransfer(smallCode(), 1, 10*units.Percent, testInterleave))
	r.pass(0, without(data(0)))
	r.wantMended()
}

func TestAForgedPacketFromAnEarlierRunIsMended(t *testing.T) {
	tr := oneStripe(smallCode())
	r, tags := newSignedRun(t, tr)
	r.putForged(data(7), 0, 10)
	r.restart(tr)
	r.pass(0, without(data(7), data(8)))
	r.wantMended()
	if !slices.Contains(tags.forged, 7) {
		t.Errorf("%v count as forged", tags.forged)
	}
}

func TestAForgedParityPacketCostsOneRow(t *testing.T) {
	tr := oneStripe(smallCode())
	for number := range tr.layout.Rows {
		r, _ := newSignedRun(t, tr)
		r.putForged(tr.row(number), 0, tr.params.K)
		r.pass(0, without(tr.row(number), data(1), data(2), data(3)))
		r.wantMended()
	}
}

func TestSeveralForgedPartsAreLeftOutTogether(t *testing.T) {
	tr := oneStripe(smallCode())
	for _, forged := range [][]payload.PartID{{data(1), data(2)}, {tr.row(0), tr.row(1)}} {
		r, _ := newSignedRun(t, tr)
		r.putForged(forged[0], 0, 12)
		r.putForged(forged[1], 1, 12)
		r.pass(0, without(forged[0], forged[1], data(1), data(2)))
		r.wantMended()
	}
}

func TestALaterPassReplacesForgedParity(t *testing.T) {
	tr := oneStripe(smallCode())
	r, _ := newSignedRun(t, tr)
	r.pass(0, func(id payload.PartID, _ int) bool { return id.IsParity() || id.Generation < 4 })
	for number := range tr.layout.Rows {
		r.putJunk(tr.row(number), tr.params.K)
	}
	if r.TakeNews(); r.missing() != 4 || r.Busy() {
		t.Fatal("forged parity has mended something, or keeps the mender busy")
	}
	r.pass(0, erasing(0, 4))
	r.wantMended()
}

func TestALaterPassReplacesAForgedPart(t *testing.T) {
	r, tags := newSignedRun(t, dealtTransfer(smallCode(), 3, 0, testInterleave))
	r.putForged(data(1), 0, 2)
	r.pass(0, func(_ payload.PartID, index int) bool { return index == 0 })
	if !slices.Equal(tags.forged, []uint32{1}) || len(r.TakeNews().Mended) > 0 {
		t.Errorf("%v count as forged", tags.forged)
	}
	r.pass(0, evenPackets)
	r.pass(0, oddPackets)
	r.wantMended()
}

func TestAWholeGenerationWaitsForItsTag(t *testing.T) {
	r, tags := newSignedRun(t, oneStripe(smallCode()))
	tags.withheld = true
	r.deliver(data(1), 0, 16, func(index int) bool { return index%2 == 0 })
	r.deliver(data(1), 0, 16, func(index int) bool { return index%2 == 1 })
	r.putForged(data(2), 0, 16)
	r.pass(0, without(data(1), data(2), data(3)))
	if r.missing() != 3 || r.Busy() {
		t.Fatalf("%d generations are missing, and busy is %v", r.missing(), r.Busy())
	}

	tags.release()
	if !r.Busy() {
		t.Error("the mender has work to do, and does not say so")
	}
	r.settle()
	if mended := r.TakeNews().Mended; len(mended) != 3 || len(tags.forged) != 1 {
		t.Errorf("%v are mended, and %v count as forged", mended, tags.forged)
	}
	r.wantMended()
}

func TestAForgedWholeGenerationLeavesGoodPartsAlone(t *testing.T) {
	for _, withheld := range []bool{false, true} {
		r, tags := newSignedRun(t, dealtTransfer(smallCode(), 3, 0, testInterleave))
		tags.withheld = withheld
		r.pass(0, evenPackets)
		r.putJunk(data(1), 16)
		tags.release()
		r.settle()
		r.pass(0, oddPackets)
		r.wantMended()
	}
}

func TestForgedShapesDoNotKeepAWindowFromBeingMended(t *testing.T) {
	tr := windowTransfer(20)
	window := parity.Stripe{Members: 20}
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		r, tags := newSignedRun(t, tr)
		finish := r.throughPipe(t)
		tags.withheld = seed%2 == 0

		width := 1 + random.IntN(tr.params.K)
		stranger := parity.Stripe{First: random.Uint32N(2), Members: 1 + random.IntN(19)}
		r.putJunk(payload.PartID{Row: parity.Row{Stripe: stranger}}, width)
		r.putJunk(payload.PartID{Row: parity.Row{Stripe: window, Number: random.IntN(3)}}, width)
		r.putPackets(data(0), 2+random.IntN(tr.params.K-1), map[uint32][]byte{0: make([]byte, tr.params.PacketSize)})
		r.pass(0, without(data(0), data(5)))
		tags.release()
		finish()
		r.wantMended() // Each generation has just the length of its tag.
	}
}

func TestImpossibleLengthsAreIgnored(t *testing.T) {
	tr := windowTransfer(20)
	r, tags := newSignedRun(t, tr)
	finish := r.throughPipe(t)
	tags.withheld = true
	for _, k := range []int{0, tr.params.K + 1} {
		part, decoder := tr.part(data(1), 0, 1, func(int) bool { return false })
		part.K = k
		part.Packets = released{Decoder: decoder, outstanding: new(int)}
		r.Put(part)
		must.Do(r.Shelve())
	}
	if r.HoldsParts() {
		t.Error("the parts are on the shelf")
	}
	r.pass(0, noLoss)
	finish()
	r.wantMended()
}
