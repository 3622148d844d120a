package mend

import (
	"fmt"
	"math"
	"slices"

	"github.com/rlncast/rlncast/internal/files/slots"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// Outlet takes whole generations, and cannot give them back.
type Outlet interface {
	// Limit returns the first generation that it has no room for yet.
	Limit() uint32
	Store(g uint32, data []byte) error
}

// Keeper is the Home in front of an Outlet, for parity in windows. It keeps a copy of
// each generation in a scratch file for as long as its window may need mending. The
// generations for which the outlet has no room wait there too.
type Keeper struct {
	outlet Outlet
	mender *Mender
	size   uint32 // A window has at most this many generations.

	copies  slots.File[uint32]
	have    payload.Extents // It counts in generations, not in bytes.
	floor   uint32          // No generation below it has a copy.
	waiting []uint32        // The outlet has not had these yet. They are in order.
	buffer  []byte
}

// NewKeeper returns a Keeper and its Mender, or fails if there is no scratch space.
func NewKeeper(cfg Config, outlet Outlet) (*Keeper, *Mender, error) {
	k := &Keeper{
		outlet: outlet,
		size:   uint32(cfg.Parity.Size),
		copies: slots.File[uint32]{Create: cfg.Scratch, SlotSize: int64(payload.LayoutOf(cfg.Params).Bytes())},
	}
	if err := k.copies.Open(); err != nil {
		return nil, nil, err
	}
	k.mender = New(cfg, k)
	return k, k.mender, nil
}

// Close drops the copies.
func (k *Keeper) Close() { _ = k.copies.Close() }

// Limit returns the first generation that there is no room for yet.
func (k *Keeper) Limit() uint32 {
	limit := k.outlet.Limit()
	return limit + min(k.size, math.MaxUint32-limit)
}

func generations(from, to uint32) payload.Extent { return payload.Between(int64(from), int64(to)) }

// Has implements Home.
func (k *Keeper) Has(g uint32) bool { return k.have.Has(generations(g, g+1)) }

// Packets implements Home. It knows only the generations that have a copy.
func (k *Keeper) Packets(g uint32) int { return k.copies.Length(g) / k.mender.cfg.Params.PacketSize }

// Read implements Home.
func (k *Keeper) Read(g uint32, b []byte, off int) error {
	n := min(max(k.copies.Length(g)-off, 0), len(b))
	clear(b[n:])
	if n == 0 {
		return nil
	}
	return k.copies.Read(g, b[:n], int64(off))
}

// Store implements Home.
func (k *Keeper) Store(g uint32, data []byte) error {
	if k.Has(g) || g >= k.Limit() {
		return nil
	}
	k.have.Add(generations(g, g+1))
	mustWait := g >= k.outlet.Limit()
	if mustWait || !k.mender.gaveUp {
		err := k.copies.Write(g, data)
		if err != nil && mustWait {
			return fmt.Errorf("cannot keep generation %d until those before it are mended: %w", g, err)
		}
		k.mender.giveUpOn(err)
	}

	if mustWait {
		at, _ := slices.BinarySearch(k.waiting, g)
		k.waiting = slices.Insert(k.waiting, at, g)
		return nil
	}
	if g >= k.size {
		k.dropIfUnneeded(g - k.size)
	}
	return k.outlet.Store(g, data)
}

// Forward passes on the generations that the outlet has room for by now.
func (k *Keeper) Forward() error {
	for len(k.waiting) > 0 && k.waiting[0] < k.outlet.Limit() {
		g := k.waiting[0]
		k.waiting = k.waiting[1:]
		k.buffer = slices.Grow(k.buffer[:0], k.copies.Length(g))[:k.copies.Length(g)]
		if err := k.copies.Read(g, k.buffer, 0); err != nil {
			return err
		}
		if err := k.outlet.Store(g, k.buffer); err != nil {
			return err
		}
	}
	for k.dropIfUnneeded(k.floor) {
		k.floor++
	}
	return nil
}

// dropIfUnneeded drops the copy of a generation that the outlet has had, if every window that it can be in is whole.
func (k *Keeper) dropIfUnneeded(g uint32) bool {
	neighbours := payload.Between(max(int64(g)-int64(k.size)+1, 0), int64(g)+int64(k.size))
	if !k.have.Has(neighbours) || len(k.waiting) > 0 && k.waiting[0] <= g {
		return false
	}
	k.copies.Free(g)
	return true
}
