package mend

import "github.com/rlncast/rlncast/internal/proto/payload"

// content is what a row of a slot holds.
type content uint8

const (
	empty content = iota
	sourcePacket
	codedPacket
)

// A row's content takes two bits.
const (
	contentBits = 2
	contentMask = 1<<contentBits - 1
	rowsPerByte = 8 / contentBits
)

// entry is what the shelf has of one generation. Source packet i lies in row i of
// its slot, and coded packets lie in the rows of source packets that are missing.
type entry struct {
	id       payload.PartID
	k        int
	contents []byte
	counts   [codedPacket + 1]int32 // It counts the rows of each content.
	doubted  bool                   // It is parity, with which a stripe has come out wrong.
}

func newEntry(id payload.PartID, k int) *entry {
	e := &entry{id: id, k: k, contents: make([]byte, (k+rowsPerByte-1)/rowsPerByte)}
	e.counts[empty] = int32(k)
	return e
}

func (e *entry) at(row int) content {
	return content(e.contents[row/rowsPerByte] >> (row % rowsPerByte * contentBits) & contentMask)
}

func (e *entry) set(row int, c content) {
	old := e.at(row)
	e.contents[row/rowsPerByte] ^= byte(old^c) << (row % rowsPerByte * contentBits)
	e.counts[old]--
	e.counts[c]++
}

func (e *entry) count(c content) int { return int(e.counts[c]) }

// full reports whether the generation has as many packets as source packets.
func (e *entry) full() bool { return e.count(empty) == 0 }

// whole reports whether the generation has all of its source packets.
func (e *entry) whole() bool { return e.count(sourcePacket) == e.k }

// lastEmpty returns the last row that is empty. The entry is not full.
func (e *entry) lastEmpty() int {
	row := e.k - 1
	for e.at(row) != empty {
		row--
	}
	return row
}
