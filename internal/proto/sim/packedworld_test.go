package sim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// recordHeader is the offset and the length with which each generation of a memoryPacker starts.
const recordHeader = 8 + 8

// memoryPacker is a payload.Packer that puts one extent into each generation, and checks how it is used.
type memoryPacker struct {
	w           *world
	generations [][]byte
	extents     []payload.Extent // Each generation has one.
	held        int              // This many calls of Get have not been undone.
	hurried     bool             // Like a real packer that is not asked for all of the payload, it has no End before that.

	rounds   []time.Duration // Each round began then.
	packed   int64           // All rounds together have this many bytes.
	fellBack time.Duration   // It is 0 until Plain is called.
}

// packs makes the sender start in the packed form.
func (w *world) packs() *memoryPacker {
	p := &memoryPacker{w: w}
	w.cfg.Forms = p
	return p
}

func (p *memoryPacker) Packed() payload.Packer { return p }

func (p *memoryPacker) Plain() payload.Source {
	if p.held != 0 || p.fellBack != 0 {
		panic("Plain against the contract")
	}
	p.fellBack = p.w.now
	return p.w.source
}

func (p *memoryPacker) Pack(wanted []payload.Extent) {
	p.rounds = append(p.rounds, p.w.now)
	space := payload.SpaceOf(uint64(len(p.w.data)))
	room := int64(payload.LayoutOf(p.w.cfg.Params).Bytes() - recordHeader)
	var end int64
	for _, run := range wanted {
		if run.Offset < end || run.Within(space.All()) != run || p.fellBack != 0 {
			panic("Pack against the contract")
		}
		end = run.End()
		// The sample and the index are left out, since no sink here reads them.
		for rest := run.Within(space.Payload); !rest.Empty(); rest = rest.From(rest.Offset + room) {
			p.add(payload.Extent{Offset: rest.Offset, Length: min(rest.Length, room)})
		}
	}
}

func (p *memoryPacker) add(e payload.Extent) {
	g := binary.BigEndian.AppendUint64(nil, uint64(e.Offset))
	g = binary.BigEndian.AppendUint64(g, uint64(e.Length))
	g = append(g, p.w.data[e.Offset:e.End()]...)
	size := p.w.cfg.Params.PacketSize
	g = append(g, make([]byte, (size-len(g)%size)%size)...)

	p.generations = append(p.generations, g)
	p.extents = append(p.extents, e)
	p.packed += e.Length
}

func (p *memoryPacker) Get(g uint32) []byte {
	if p.fellBack != 0 {
		panic("Get after Plain")
	}
	if int(g) >= len(p.generations) {
		return nil
	}
	p.held++
	return p.generations[g]
}

func (p *memoryPacker) End() (payload.End, bool) {
	end := p.w.source.end
	end.Generations = payload.MaxGenerations
	return end, p.hurried
}

func (p *memoryPacker) Round() (uint32, bool)       { return uint32(len(p.generations)), true }
func (p *memoryPacker) Reached(g uint32) units.Size { return units.Size(p.extents[g].End()) }
func (p *memoryPacker) Done(uint32)                 { p.held-- }
func (p *memoryPacker) Hurry()                      { p.hurried = true }

func (*memoryPacker) Forget(uint32)       {}
func (*memoryPacker) Err() error          { return nil }
func (*memoryPacker) PrepareIndex()       {}
func (*memoryPacker) SetRate(units.Rate)  {}
func (*memoryPacker) Saved() report.Saved { return report.Saved{} }

// holding is what a receiver of the packed form starts with.
type holding struct {
	// lacks is where its older version differs. If it is nil, the receiver has no such version.
	lacks []payload.Extent
	// preparesFor is how long it looks at its disk first. It may be never.
	preparesFor time.Duration
}

// wantingSink is a payload.Sink for the generations of a memoryPacker.
type wantingSink struct {
	*memorySink // It lends its scratch space, its disk and its End.

	readyAt time.Duration
	copied  []byte
	have    payload.Extents
	put     map[uint32]bool
}

func newWantingSink(n *node, a *wire.Announce, h holding) *wantingSink {
	s := &wantingSink{
		memorySink: newSink(&n.disk, a, func() time.Duration { return n.w.now }),
		readyAt:    n.w.now + h.preparesFor,
		copied:     make([]byte, a.Size),
		put:        map[uint32]bool{},
	}
	if h.preparesFor == never {
		s.readyAt = math.MaxInt64
	}
	s.progress = payload.Progress{Selective: h.lacks != nil}
	if h.lacks == nil {
		return s
	}

	var lacks payload.Extents
	for _, e := range h.lacks {
		lacks.Add(e)
	}
	for run := range lacks.Gaps(s.whole()) {
		copy(s.copied[run.Offset:], n.w.data[run.Offset:run.End()])
		s.have.Add(run)
	}
	return s
}

func (s *wantingSink) whole() payload.Extent { return payload.Extent{Length: int64(len(s.copied))} }

func (s *wantingSink) Put(g uint32, gen payload.Generation) {
	if s.put[g] || s.progress.Phase != payload.Receiving {
		panic("Put against the contract")
	}
	s.put[g] = true
	defer gen.Release()

	decoded := gen.Decode()
	e := payload.Extent{
		Offset: int64(binary.BigEndian.Uint64(decoded)),
		Length: int64(binary.BigEndian.Uint64(decoded[8:])),
	}
	copy(s.copied[e.Offset:e.End()], decoded[recordHeader:])
	s.have.Add(e)
	s.progress.Work++
}

func (s *wantingSink) Progress() payload.Progress {
	p := &s.progress
	if s.clock() < s.readyAt || p.Phase >= payload.Verified {
		return *p
	}
	gaps := slices.Collect(s.have.Gaps(s.whole()))
	p.Phase = payload.Receiving
	p.Limit = math.MaxUint32
	p.Stored = units.Size(s.have.Bytes())
	p.Wants = gaps[:min(len(gaps), payload.MaxWants)]

	switch {
	case len(gaps) > 0 || s.end == nil:
	case blake3.Sum256(s.copied) == s.end.Digest:
		p.Phase = payload.Verified
		s.file = bytes.Clone(s.copied)
	default:
		p.Phase = payload.Failed
		p.Err = errors.New("wrong digest")
	}
	return *p
}

// joinPacked makes the node start at a time, as a receiver that knows both forms.
func (n *node) joinPacked(at time.Duration, h holding) {
	w := n.w
	n.joinAt = never
	w.at(at, func() {
		cfg := receiverConfig(rand.NewPCG(w.random.Uint64(), 0), 1)
		cfg.Name = n.addr.String()
		cfg.Machine = 1
		cfg.Host = uint64(slices.Index(w.nodes, n) + 1)
		cfg.Once = true
		cfg.Send = n.send
		cfg.Begin = func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
			if a.Packed {
				return newWantingSink(n, a, h)
			}
			return newSink(&n.disk, a, func() time.Duration { return w.now })
		}
		cfg.Ended = func(o receiver.Outcome) {
			n.outcome = o
			n.endedAt = w.now
		}
		n.receiver = receiver.New(cfg, w.time())
	})
}

// joinReleased makes the node start at a time, and see only what a release without the packed form can read.
func (n *node) joinReleased(at time.Duration) {
	w := n.w
	n.joinAt = at
	n.link.erase = func(_ int, d datagram) bool {
		switch m := d.message.(type) {
		case *wire.Data:
			return m.Packed
		case *wire.Announce:
			if m.Packed {
				d.message = plainView(m)
				w.at(w.now+n.link.delay, func() { n.hear([]datagram{d}, false) })
			}
			return m.Packed
		}
		return false
	}
}

// plainView returns a packed announcement without its extension, as docs/protocol.md describes it.
func plainView(a *wire.Announce) *wire.Announce {
	view := *a
	view.Packed = false
	view.RoundOver = false
	view.Sent = 0
	view.Frontier = 0
	view.Generations = payload.LayoutOf(a.Params).Place(a.Size).Generations()
	return &view
}
