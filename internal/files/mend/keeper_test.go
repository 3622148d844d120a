package mend

import (
	"bytes"
	"errors"
	"os"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// windowTransfer has generations of all lengths, and a last window that is cut short.
func windowTransfer(generations int) *transfer {
	params := smallCode()
	tr := &transfer{params: params, layout: parity.Layout{Size: 20, Rows: 3}, rows: map[parity.Row][]byte{}}
	encoder := parity.NewEncoder(tr.layout, params.K, params.PacketSize)
	for first := 0; first < generations; first += tr.layout.Size {
		window := parity.Stripe{First: uint32(first), Members: min(tr.layout.Size, generations-first)}
		for g := first; g < first+window.Members; g++ {
			tr.generations = append(tr.generations, sample.Bytes(uint64(g), (1+g*7%params.K)*params.PacketSize))
			tr.order = append(tr.order, payload.PartID{Generation: uint32(g)})
		}
		tr.encode(encoder, window)
		for number := range tr.layout.Rows {
			tr.order = append(tr.order, payload.PartID{Row: parity.Row{Stripe: window, Number: number}})
		}
	}
	return tr
}

// pipe is an Outlet with room for a few generations beyond the first that it lacks.
type pipe struct {
	t      *testing.T
	stored map[uint32][]byte
	next   uint32
}

func (p *pipe) Limit() uint32 { return p.next + 4 }

func (p *pipe) Store(g uint32, data []byte) error {
	if g >= p.Limit() || p.stored[g] != nil {
		p.t.Errorf("generation %d came twice, or beyond the limit", g)
	}
	p.stored[g] = bytes.Clone(data)
	for p.stored[p.next] != nil {
		p.next++
	}
	return nil
}

func TestWindowsAreMendedInBoundedRoom(t *testing.T) {
	const generations = 207
	tr := windowTransfer(generations)
	r := newRun(t, tr)
	out := &pipe{t: t, stored: map[uint32][]byte{}}
	keeper, mender, err := NewKeeper(r.config(), out)
	must.Do(err)
	defer keeper.Close()
	r.Mender = mender

	for _, id := range tr.order {
		// Each window loses its first generation, its last, and a packet of one more.
		place := int(id.Generation) % tr.layout.Size
		r.deliver(id, 0, len(tr.source(id))/tr.params.PacketSize, func(index int) bool {
			return !id.IsParity() && (place == 0 || place == tr.layout.Size-1 || place == 5 && index == 0)
		})
		r.settle()
		must.Do(keeper.Forward())
		if copies := keeper.copies.Len(); copies > 2*tr.layout.Size {
			t.Fatalf("at %v there are %d copies", id, copies)
		}
	}

	for g, want := range tr.generations {
		// A generation of which nothing came is padded to the width of its window.
		got := out.stored[uint32(g)]
		if !bytes.HasPrefix(got, want) || len(bytes.Trim(got[len(want):], "\x00")) > 0 {
			t.Fatalf("generation %d is missing or wrong", g)
		}
	}
}

func TestAKeeperWithoutRoomStillPassesGenerationsOn(t *testing.T) {
	r := newRun(t, windowTransfer(30))
	out := &pipe{t: t, stored: map[uint32][]byte{}}
	cfg := r.config()
	cfg.Scratch = func() (*os.File, error) { return os.Open(os.DevNull) } // It cannot be written.
	keeper, mender, err := NewKeeper(cfg, out)
	must.Do(err)
	defer keeper.Close()

	for g, data := range r.tr.generations[:20] {
		must.Do(mender.Store(uint32(g), data))
	}
	if out.next != 20 || r.gaveUp == nil {
		t.Errorf("%d generations were passed on, and it gave up with %v", out.next, r.gaveUp)
	}
	if _, ok := errors.AsType[*os.PathError](mender.Store(29, r.tr.generations[29])); !ok {
		t.Error("a generation that had to wait was dropped without an error")
	}
}
