package store

import (
	"io"
	"os"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/slots"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// holdingArea keeps a Tree's manifest, and the generations that arrive before
// the manifest says which files they belong to.
type holdingArea struct {
	manifestSize int64
	file         *os.File // It holds bytes at their offsets in the payload.
	generations  bitset   // These generations were written to the holding area.

	// On a file system without holes, file would be filled with zeros up to each
	// write. There, slots takes the generations after the manifest. Elsewhere it is nil.
	slots         *slots.File[uint32]
	lowestInSlots uint32 // It is valid only while slots is not empty.
}

// hasSlotBelow reports whether a generation before g is in a slot. Writing g to its
// file would then fill the earlier one's place with zeros, and so take its room twice.
func (h *holdingArea) hasSlotBelow(g uint32) bool {
	return h.slots != nil && h.slots.Len() > 0 && h.lowestInSlots < g
}

// write keeps generation g, which starts at off.
func (h *holdingArea) write(g uint32, data []byte, off int64) error {
	h.generations.add(g)
	if h.slots == nil || off < h.manifestSize {
		_, err := h.file.WriteAt(data, off)
		return err
	}
	if !h.hasSlotBelow(g) {
		h.lowestInSlots = g
	}
	return h.slots.Write(g, data)
}

func (h *holdingArea) readManifest() ([]byte, error) {
	raw := make([]byte, h.manifestSize)
	_, err := h.file.ReadAt(raw, 0)
	return raw, err
}

// inSlot reports whether generation g is in a slot, and not in the file.
func (h *holdingArea) inSlot(g uint32) bool { return h.slots != nil && h.slots.Has(g) }

// read fills b with the payload's bytes at off. They lie within generation g, which carries extent.
func (h *holdingArea) read(g uint32, extent payload.Extent, b []byte, off int64) error {
	if h.inSlot(g) {
		return h.slots.Read(g, b, off-extent.Offset)
	}
	_, err := h.file.ReadAt(b, off)
	return err
}

// moveOut is like read, and moves the bytes to body.
func (h *holdingArea) moveOut(g uint32, extent payload.Extent, b []byte, off int64, body io.WriterAt) error {
	if err := h.read(g, extent, b, off); err != nil {
		return err
	}
	if !h.inSlot(g) {
		return h.writeAndDiscard(b, off, body)
	}
	if off+int64(len(b)) == extent.End() {
		h.freeSlot(g)
	}
	_, err := body.WriteAt(b, off)
	return err
}

func (h *holdingArea) freeSlot(g uint32) {
	h.slots.Free(g)
	for h.slots.Len() > 0 && !h.slots.Has(h.lowestInSlots) {
		h.lowestInSlots++
	}
}

// writeAndDiscard writes b, which was read from h.file at off, to body, and frees its place in h.file.
func (h *holdingArea) writeAndDiscard(b []byte, off int64, body io.WriterAt) error {
	if _, err := body.WriteAt(b, off); err != nil {
		return err
	}
	disk.Discard(h.file, off, int64(len(b)))
	return nil
}
