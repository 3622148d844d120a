package store

import (
	"slices"

	"github.com/rlncast/rlncast/internal/files/slots"
)

// earlyGenerations keeps packed generations in a scratch file until a Tree's manifest says where their bytes go.
type earlyGenerations struct {
	slots slots.File[uint32]
	// most bounds the disk that a sender can fill. What finds no room is asked for again.
	most int
}

func newEarlyGenerations(r Request) earlyGenerations {
	// Headers make a packed payload a little longer, and its rounds each end in a short generation.
	const spareDivisor = 8
	const spareGenerations = 16
	generations := int(r.placement().Generations())
	return earlyGenerations{
		slots: slots.File[uint32]{SlotSize: int64(r.Layout.Bytes())},
		most:  generations + generations/spareDivisor + spareGenerations,
	}
}

func (e *earlyGenerations) keep(g uint32, data []byte) error {
	if e.slots.Len() >= e.most {
		return nil
	}
	return e.slots.Write(g, data)
}

// release passes on the generations in order, and frees the room of each.
func (e *earlyGenerations) release(use func(g uint32, data []byte) error) error {
	defer e.slots.Close()
	var data []byte
	for _, g := range slices.Sorted(e.slots.Keys()) {
		length := e.slots.Length(g)
		data = slices.Grow(data[:0], length)[:length]
		if err := e.slots.Read(g, data, 0); err != nil {
			return err
		}
		e.slots.Free(g)
		if err := use(g, data); err != nil {
			return err
		}
	}
	return nil
}
