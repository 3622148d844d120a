package parity

// The generations of a block are sent a packet at a time in turns, so an outage takes
// the same packets from each. Each generation's packets are therefore rotated by
// its place in the block, which sends those losses to different columns.
// Windows are not rotated, since their width is not known until they end.

// Shift says in which column each packet of a generation lies.
type Shift struct {
	by    int
	width int // The stripe has this many columns.
}

// Column returns the column of a packet.
func (s Shift) Column(packet int) int { return (packet + s.by) % s.width }

// Packet returns the packet in a column.
func (s Shift) Packet(column int) int { return (column + s.width - s.by) % s.width }

// DataShift returns the shift of generation g, in a stripe of that width.
func (l Layout) DataShift(g uint32, width int) Shift { return l.shift(g, l.Generations, width) }

// RowShift returns the shift of a parity generation, in a stripe of that width.
func (l Layout) RowShift(r Row, width int) Shift {
	if !l.Dealt() {
		return Shift{width: width}
	}
	return l.shift(l.Position(r), l.Count(), width)
}

// shift is for generation n of so many that are sent in blocks.
func (l Layout) shift(n, count uint32, width int) Shift {
	if !l.Dealt() {
		return Shift{width: width}
	}
	place := n % uint32(l.Interleave)
	depth := min(uint32(l.Interleave), count-(n-place))
	return Shift{by: int(place) * width / int(depth), width: width}
}

// Run is some consecutive packets of a generation that lie in consecutive columns.
type Run struct {
	Packet int
	Column int
	Count  int
}

// Runs returns the packets that lie in count columns from the first on. The second run may be empty.
func (s Shift) Runs(first, count int) [2]Run {
	head := Run{Packet: s.Packet(first), Column: first}
	head.Count = min(count, s.width-head.Packet)
	return [2]Run{head, {Column: first + head.Count, Count: count - head.Count}}
}
