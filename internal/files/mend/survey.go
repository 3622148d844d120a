package mend

import (
	"slices"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// member is one generation of a stripe, of data or of parity.
type member struct {
	id    payload.PartID
	point parity.Point
	shift parity.Shift
	k     int    // Its packets from this one on are zeros.
	whole bool   // All of its packets are known.
	entry *entry // It is nil if the shelf has nothing of the generation.
}

// knows reports whether the member's packet in a column is at hand.
func (m *member) knows(column int) bool {
	if m.whole {
		return true
	}
	packet := m.shift.Packet(column)
	return packet >= m.k || m.entry != nil && m.entry.at(packet) == sourcePacket
}

// survey is what there is of a stripe at one moment.
type survey struct {
	stripe *stripe
	// members has every generation of data, and then the parity generations of which anything has arrived.
	members []member
	// lacking says how many more packets each column needs before it can be solved. It may be negative.
	lacking []int
	// codedCount says whether a generation's coded packets count together with its source packets.
	codedCount bool
	// someUnsolvable says that some column needs more packets.
	someUnsolvable bool
}

func (s *solver) survey(st *stripe) *survey {
	v := &survey{stripe: st, lacking: make([]int, st.width), codedCount: s.shelf.systematic()}
	for i := range st.Members {
		v.members = append(v.members, s.dataMember(st, i))
	}
	for number := range s.layout.Rows {
		row := parity.Row{Stripe: st.Stripe, Number: number}
		if e := s.shelf.entries[payload.PartID{Row: row}]; e != nil {
			v.members = append(v.members, member{
				id:    e.id,
				point: s.layout.RowPoint(number),
				shift: s.layout.RowShift(row, st.width),
				k:     e.k,
				whole: e.whole(),
				entry: e,
			})
		}
	}

	for column := range v.lacking {
		v.lacking[column] = st.Members - len(v.members)
	}
	for i := range v.members {
		m := &v.members[i]
		for column := 0; !m.whole && column < st.width; column++ {
			if !m.knows(column) {
				v.lacking[column]++
			}
		}
	}
	v.someUnsolvable = slices.Max(v.lacking) > 0
	return v
}

func (s *solver) dataMember(st *stripe, i int) member {
	g := s.layout.Member(st.Stripe, i)
	m := member{
		id:    payload.PartID{Generation: g},
		point: parity.Point(i),
		shift: s.layout.DataShift(g, st.width),
		k:     s.home.Packets(g),
		whole: s.home.Has(g),
	}
	m.entry = s.shelf.entries[m.id]
	switch {
	case m.entry != nil:
		m.k = m.entry.k
	case m.k == 0:
		m.k = st.width // If it had fewer packets, it comes back with zeros after them.
	}
	return m
}

// solvable reports whether the whole stripe can be recovered, if its coded packets
// are all independent. Solved columns may complete a generation, together with its coded
// packets. That gives the other columns a packet each, and so the two codes take turns.
//
// Nothing is solved before that, since each attempt reads the stripe from disk.
func (v *survey) solvable() bool {
	lacking := slices.Clone(v.lacking)
	var unfinished []*member
	for i := range v.members {
		if m := &v.members[i]; v.codedCount && m.entry != nil && m.entry.count(codedPacket) > 0 {
			unfinished = append(unfinished, m)
		}
	}

	var unsolved []int
	for {
		unsolved = unsolved[:0]
		for column, n := range lacking {
			if n > 0 {
				unsolved = append(unsolved, column)
			}
		}
		if len(unsolved) == 0 {
			return true
		}

		before := len(unfinished)
		unfinished = slices.DeleteFunc(unfinished, func(m *member) bool { return m.completes(unsolved, lacking) })
		if len(unfinished) == before {
			return false
		}
	}
}

// completes reports whether a member's coded packets make up for all that it lacks in the
// unsolved columns. If so, it counts what those columns gain.
func (m *member) completes(unsolved, lacking []int) bool {
	spare := m.entry.count(codedPacket)
	for _, column := range unsolved {
		if !m.knows(column) {
			spare--
		}
		if spare < 0 {
			return false
		}
	}
	for _, column := range unsolved {
		if !m.knows(column) {
			lacking[column]--
		}
	}
	return true
}

// targets appends the members that would gain from the solution of a column.
func (v *survey) targets(list []*member, column int) []*member {
	if v.lacking[column] > 0 {
		return list
	}
	for i := range v.members {
		m := &v.members[i]
		hasRoom := m.entry == nil || !m.entry.full()
		if hasRoom && !m.knows(column) && (!m.id.IsParity() || v.needsParityOf(m)) {
			list = append(list, m)
		}
	}
	return list
}

// needsParityOf reports whether it may help to complete a parity generation.
func (v *survey) needsParityOf(m *member) bool {
	return v.codedCount && v.someUnsolvable && m.entry.count(codedPacket) > 0
}
