package receiver

import (
	"math"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
)

func TestASizedPayload(t *testing.T) {
	a := announceFile("a", 3)
	a.Size++
	s := shapeOf(a)

	equal(t, "bounds", s.bounds(), bounds{generations: 4, fullBelow: 3, lookahead: math.MaxUint32, counted: true})
	if k, known := s.packets(3); k != 1 || !known {
		t.Errorf("the last generation has %d packets (known: %v)", k, known)
	}
	equal(t, "expected", s.expected(a, 0), 4)
	equal(t, "covered by some", s.covered(a, 2), 64)
	equal(t, "covered by all", s.covered(a, 4), 97)

	equal(t, "agrees with itself", s.agrees(a, 4), true)
	equal(t, "agrees with another size", s.agrees(announceFile("a", 4), 4), false)
	equal(t, "agrees with an early end", s.agrees(&wire.Announce{Size: 97, Final: true, Generations: 3}, 4), false)
}

func TestAStream(t *testing.T) {
	a := announceStream()
	a.Frontier = 5
	s := shapeOf(a)

	if _, known := s.packets(0); known || !s.bounds().live {
		t.Errorf("its generations are taken as known in advance: %+v", s.bounds())
	}
	equal(t, "expected from the announcement", s.expected(a, 3), 5)
	equal(t, "expected from the packets", s.expected(a, 7), 7)
	equal(t, "covered", s.covered(a, 6), 192)

	final := &wire.Announce{Final: true, Generations: 6, Size: 100}
	equal(t, "agrees with its end", s.agrees(final, s.bounds().generations), true)
	equal(t, "expected at the end", s.expected(final, 7), 6)
	equal(t, "covered at the end", s.covered(final, 6), 100)
}
