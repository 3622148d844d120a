package congestion

import (
	"testing"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestBatch(t *testing.T) {
	for _, c := range []struct {
		limit units.Rate
		block int
		want  int
	}{
		{50 * units.Kbit, 2048, 1},
		{0, 2048, 4},
		{100 * units.Mbit, 2048, 24},
		{100 * units.Mbit, 20, 1},
		{units.Gbit, 2048, 3 * offloadBatch},
	} {
		if got := New(c.limit, 1514, false).Batch(c.block); got != c.want {
			t.Errorf("%+v: %d packets", c, got)
		}
	}
}
