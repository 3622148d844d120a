package parity

import (
	"bytes"
	"slices"
	"testing"

	"github.com/klauspost/reedsolomon"
	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/units"
)

const usualGeneration = 256 * 1440

func TestLayoutsOfUsualSizes(t *testing.T) {
	for _, c := range []struct {
		got, want Layout
	}{
		{Deal(729, 6*units.Percent, usualGeneration, 8), Layout{183, 11, 4, 729, 8}},
		{Deal(14564, 5*units.Percent, usualGeneration, 8), Layout{243, 13, 60, 14564, 8}},
		{Deal(100, 7*units.Percent, usualGeneration, 8), Layout{100, 7, 1, 100, 8}},
		{Deal(129, 100*units.Percent, usualGeneration, 8), Layout{65, 65, 2, 129, 8}},
		// Five rows of these generations fill the memory.
		{Deal(1000, 10*units.Percent, 1024*9000, 2), Layout{50, 5, 20, 1000, 2}},
		{Windows(6*units.Percent, usualGeneration, 8), Layout{Size: 240, Rows: 15}},
	} {
		if c.got != c.want || !c.got.Valid() {
			t.Errorf("got %+v, want %+v", c.got, c.want)
		}
	}
}

func TestImpossibleLayouts(t *testing.T) {
	for _, l := range []Layout{
		{Size: 250, Rows: 7},
		{Size: 10},
		{Size: 10, Rows: 1, Stripes: 2, Generations: 21, Interleave: 1},
		{Size: 1, Rows: 1, Stripes: 5, Generations: 4, Interleave: 1},
		{Size: 10, Rows: 1, Stripes: 2, Generations: 20},
	} {
		if l.Valid() {
			t.Errorf("%+v is taken for valid", l)
		}
	}
}

func TestDealingGoesOnInTurn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		generations := rapid.Uint32Range(1, 3000).Draw(t, "generations")
		share := units.Share(rapid.Float64Range(0.001, 1).Draw(t, "share"))
		l := Deal(generations, share, usualGeneration, rapid.IntRange(1, 20).Draw(t, "interleave"))
		if !l.Valid() || l.Share() < share-roundingSlack {
			t.Fatalf("%+v", l)
		}

		members := 0
		for first := range l.Stripes {
			s := l.StripeOf(first)
			members += s.Members
			if last := l.Member(s, s.Members-1); last >= generations || !l.Contains(s, last) || l.Contains(s, last+l.Stripes) {
				t.Fatalf("%+v ends with %d", s, last)
			}
		}
		if members != int(generations) {
			t.Fatalf("the stripes have %d generations", members)
		}
		for n := range l.Count() {
			if row := l.RowAt(n); !l.Has(row) || l.Position(row) != n || row.First != (generations+n)%l.Stripes {
				t.Fatalf("parity generation %d is %+v", n, row)
			}
		}
	})
}

// The reedsolomon library's default matrix is the same code, made in another way.
func TestAWindowHasTheParityOfTheLibrary(t *testing.T) {
	const k, packetSize = 5, 32
	l := Layout{Size: 21, Rows: 4}
	e := NewEncoder(l, k, packetSize)
	for _, members := range []int{21, 9} {
		e.Reset(100)
		shards := slices.Collect(slices.Chunk(make([]byte, (l.Size+l.Rows)*k*packetSize), k*packetSize))
		for i := range members {
			generation := sample.Bytes(uint64(i), (1+i%k)*packetSize)
			copy(shards[i], generation)
			e.Add(generation)
		}
		must.Do(must.Get(reedsolomon.New(l.Size, l.Rows)).Encode(shards))
		for number := range l.Rows {
			if got, _ := e.Row(number); !bytes.Equal(got, shards[l.Size+number]) {
				t.Errorf("row %d of %d generations differs", number, members)
			}
		}
	}
}

func TestAnyValuesOfADealtColumnGiveTheOthers(t *testing.T) {
	const k = 10
	l := Deal(9, 50*units.Percent, k, 4)
	e := NewEncoder(l, k, 1)
	var packets [][]byte
	var shifts []Shift
	for g := range l.Generations {
		packets = append(packets, sample.Bytes(uint64(g), k))
		shifts = append(shifts, l.DataShift(g, k))
		e.Add(packets[g])
	}
	for number := range l.Rows {
		packets = append(packets, slices.Concat(e.Row(number)))
		shifts = append(shifts, l.RowShift(l.RowAt(uint32(number)), k))
	}

	var columns []int
	for _, s := range shifts {
		columns = append(columns, s.Column(0))
	}
	if want := []int{0, 2, 5, 7, 0, 2, 5, 7, 0, 0, 2, 5, 7, 0}; !slices.Equal(columns, want) {
		t.Errorf("the first packets lie in the columns %v, want %v", columns, want)
	}

	known := []Point{1, 2, 4, 7, 9, 10, 11, 12, 13}
	var in Interpolation
	in.Reset(known)
	factors := make([]byte, Points)
	for _, target := range []Point{0, 3, 8} {
		in.Coefficients(target, factors)
		for column := range k {
			var sum byte
			for _, x := range known {
				sum ^= gf.GF256.Mul(factors[x], packets[x][shifts[x].Packet(column)])
			}
			if sum != packets[target][shifts[target].Packet(column)] {
				t.Errorf("generation %d is wrong in column %d", target, column)
			}
		}
	}
}
