package congestion

import (
	"testing"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestBatch(t *testing.T) {
	for _, c := range []struct {
		limit  units.Rate
		block  int
		proven int
		want   int
	}{
		{50 * units.Kbit, 2048, 0, 1},
		{0, 2048, 0, 4},
		{100 * units.Mbit, 2048, 0, 4},
		{100 * units.Mbit, 2048, maxProbe, 24},
		{100 * units.Mbit, 20, maxProbe, 1},
		{units.Gbit, 2048, 0, 4},
		{units.Gbit, 2048, 200, 2 * offloadBatch},
		{units.Gbit, 2048, maxProbe, 3 * offloadBatch},
		{10 * units.Gbit, 2048, 0, 41},
	} {
		s := NewShaper(New(c.limit, 1514, false), c.block, 0)
		s.search.proven = c.proven
		if got := s.Batch(0); got != c.want {
			t.Errorf("%+v: %d packets", c, got)
		}
	}
}
