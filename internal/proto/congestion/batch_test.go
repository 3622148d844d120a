package congestion

import (
	"testing"
	"time"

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

func TestAPauseAtTheStartEarnsNoLongBurst(t *testing.T) {
	const frame = 1514
	s := NewShaper(New(0, frame, false), 2048, 0)
	now := time.Unix(1, 0)
	s.Charge(now, frame, 0)

	now = now.Add(time.Second)
	var sent uint64
	for !s.Next().After(now) && sent < 1000 {
		batch := s.Batch(sent)
		sent += uint64(batch)
		s.Charge(now, units.Size(batch*frame), sent)
	}
	if sent*frame > safeBurstSize {
		t.Errorf("%d packets went back to back", sent)
	}
}
