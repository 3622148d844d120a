package mend

import (
	"slices"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/sys/heap"
	"github.com/rlncast/rlncast/pkg/gf"
)

// bandMemory bounds the columns of a stripe that are in memory at once. It holds at
// least seven columns of the longest packets, and 45 of the usual ones.
const bandMemory = 16 << 20

// solver recovers the missing packets of a stripe's columns, a band of neighbouring columns at a time.
type solver struct {
	layout parity.Layout
	home   Home
	shelf  *shelf

	// band has a row for each member of the survey, with its packets in the band's columns.
	band gf.Matrix

	// The other fields are kept so that a column does not allocate.
	interpolation parity.Interpolation
	points        []parity.Point // The interpolation is for these.
	terms         []uint16       // These members are known in the column.
	targets       []*member
	factors       []byte
	solutions     []byte
	outputs       [][]byte
}

// solveSome solves the next band that has anything to give. It returns the entries that
// this has filled, and reports whether there was such a band.
func (s *solver) solveSome(v *survey) (full []*entry, progress bool, err error) {
	size := s.shelf.params.PacketSize
	first, count := s.nextBand(v, bandMemory/(len(v.members)*size))
	if count == 0 {
		return nil, false, nil
	}
	if err := s.readBand(v, first, count); err != nil {
		return nil, false, err
	}

	for column := first; column < first+count; column++ {
		s.targets = v.targets(s.targets[:0], column)
		if len(s.targets) == 0 {
			continue
		}
		packets := gf.Matrix{Data: s.band.Data[(column-first)*size:], Rows: s.band.Rows, Cols: size, Stride: s.band.Stride}
		s.solve(v, column, packets)
		for i, m := range s.targets {
			if err := s.give(m, column, s.outputs[i]); err != nil {
				return nil, false, err
			}
			if m.entry.full() {
				full = append(full, m.entry)
			}
		}
	}
	return full, true, nil
}

// nextBand returns up to most columns, of which the first and the last have something to give.
func (s *solver) nextBand(v *survey, most int) (first, count int) {
	for column := 0; column < v.stripe.width && (count == 0 || column < first+most); column++ {
		s.targets = v.targets(s.targets[:0], column)
		if len(s.targets) == 0 {
			continue
		}
		if count == 0 {
			first = column
		}
		count = column + 1 - first
	}
	return first, count
}

// readBand reads what every member has in count columns from the first on.
func (s *solver) readBand(v *survey, first, count int) error {
	size := s.shelf.params.PacketSize
	if s.band.Data == nil {
		s.band.Data = heap.Buffer(bandMemory)
	}
	s.band = gf.Matrix{
		Data:   s.band.Data,
		Rows:   len(v.members),
		Cols:   count * size,
		Stride: count * size,
	}
	for i := range v.members {
		m := &v.members[i]
		for _, run := range m.shift.Runs(first, count) {
			b := s.band.Row(i)[(run.Column-first)*size:][:run.Count*size]
			if err := s.read(m, b, run.Packet); err != nil {
				return err
			}
		}
	}
	return nil
}

// read fills b with a member's packets from the first on, as far as they are known.
func (s *solver) read(m *member, b []byte, first int) error {
	switch {
	case len(b) == 0:
		return nil
	case m.entry != nil:
		return s.shelf.readSources(m.entry, b, first)
	case m.whole:
		return s.home.Read(m.id.Generation, b, first*s.shelf.params.PacketSize)
	}
	clear(b)
	return nil
}

// solve computes the targets' packets in a column, from each member's packet there.
func (s *solver) solve(v *survey, column int, packets gf.Matrix) {
	s.chooseKnown(v, column)

	rows := len(s.targets)
	s.factors = slices.Grow(s.factors[:0], rows*packets.Rows)[:rows*packets.Rows]
	factors := gf.Matrix{Data: s.factors, Rows: rows, Cols: packets.Rows, Stride: packets.Rows}
	s.solutions = slices.Grow(s.solutions[:0], rows*packets.Cols)[:rows*packets.Cols]
	clear(s.solutions)
	s.outputs = slices.AppendSeq(s.outputs[:0], slices.Chunk(s.solutions, packets.Cols))

	var byPoint [parity.Points]byte
	for r, target := range s.targets {
		s.interpolation.Coefficients(target.point, byPoint[:])
		row := factors.Row(r)
		for _, i := range s.terms {
			row[i] = byPoint[v.members[i].point]
		}
	}
	gf.GF256.AddTerms(s.outputs, factors, packets, s.terms)
}

// chooseKnown picks as many known packets of a column as determine it.
func (s *solver) chooseKnown(v *survey, column int) {
	var buffer [parity.Points]parity.Point
	points := buffer[:0]
	s.terms = s.terms[:0]
	for i := 0; len(s.terms) < v.stripe.Members; i++ {
		if m := &v.members[i]; m.knows(column) {
			s.terms = append(s.terms, uint16(i))
			points = append(points, m.point)
		}
	}
	// The generations that a short stripe does not have are known to be zeros.
	for i := v.stripe.Members; i < s.layout.Size; i++ {
		points = append(points, parity.Point(i))
	}

	// After an outage, most columns lack the same packets.
	if !slices.Equal(points, s.points) {
		s.points = append(s.points[:0], points...)
		s.interpolation.Reset(points)
	}
}

// give puts a member's packet of a column on the shelf.
func (s *solver) give(m *member, column int, packet []byte) (err error) {
	m.entry, err = s.shelf.prepareForSources(m.id, m.k)
	if err != nil {
		return err
	}
	return s.shelf.addSource(m.entry, m.shift.Packet(column), packet)
}
