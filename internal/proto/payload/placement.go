package payload

// Placement says which bytes of a File or Tree each generation of the plain form
// carries. Nothing else may assume where a generation lies. They lie back to
// back, and all but the last are full.
type Placement struct {
	layout Layout
	size   int64
}

// Place returns the placement of a payload of that many bytes. The caller has
// checked that it needs at most MaxGenerations.
func (l Layout) Place(size uint64) Placement { return Placement{layout: l, size: int64(size)} }

// Size returns the length of the payload in bytes.
func (p Placement) Size() int64 { return p.size }

// Generations returns how many generations the payload has.
func (p Placement) Generations() uint32 { return p.Covering(p.size) }

// Extent returns the bytes that generation g carries. Past the last generation
// it is empty, and lies at the payload's end.
func (p Placement) Extent(g uint32) Extent {
	full := int64(p.layout.Bytes())
	offset := min(int64(g)*full, p.size)
	return Extent{Offset: offset, Length: min(full, p.size-offset)}
}

// At returns the generation that carries the byte at an offset.
func (p Placement) At(offset int64) uint32 { return uint32(offset / int64(p.layout.Bytes())) }

// Covering returns how many generations, from the first on, carry the first n bytes.
func (p Placement) Covering(n int64) uint32 { return uint32(p.layout.Generations(uint64(n))) }

// Packets returns how many source packets generation g has.
func (p Placement) Packets(g uint32) int {
	length := int(p.Extent(g).Length)
	return (length + p.layout.PacketSize - 1) / p.layout.PacketSize
}
