package source

import "time"

// This file holds what a packer does about bytes that have not arrived.

// flushAfterStall is how long a round may stand still before a short generation goes out. It
// is longer than the usual wait for a repair upstream, since only full generations can be measured.
const flushAfterStall = 250 * time.Millisecond

// closeBehind is the most bytes that wait for a packer that keeps up. They arrive a block of generations at a time.
const closeBehind = 4 << 20

// pause times how long a round has stood still.
type pause struct {
	wake  func()
	began time.Time
	timer *time.Timer // It is nil unless the round stands still.
}

// isLong begins a pause unless one has begun, and reports whether it has lasted
// for flushAfterStall. The worker is woken at that time.
func (p *pause) isLong() bool {
	if p.timer == nil {
		p.began = time.Now()
		p.timer = time.AfterFunc(flushAfterStall, p.wake)
	}
	return time.Since(p.began) >= flushAfterStall
}

func (p *pause) end() {
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
}

// sendWhatIsPacked is called when the round cannot go on. Full generations go out at once, and a short one after a while.
func (p *packer) sendWhatIsPacked() error {
	if p.pause.isLong() {
		return p.packer.Flush()
	}
	return p.packer.Drain()
}

// canRemake reports whether the bytes of generation g can be read. They once could, but a
// relay's copy may have started over since. The caller holds the cache's lock.
func (p *packer) canRemake(g uint32) bool {
	size := p.space.Payload.Length
	arrived := p.shared.arrived.Load()
	return arrived == size || p.rounds.recipes[g].Needs(size) <= arrived
}

// keepsUpWithArrival reports whether the round is close behind the bytes that are arriving. If the
// sender runs dry then, the compressor is not to blame, and compressing less would gain nothing.
func (p *packer) keepsUpWithArrival() bool {
	arrived := p.shared.arrived.Load()
	if arrived == p.space.Payload.Length || len(p.wanted) == 0 {
		return false
	}
	backlog := arrived - p.wanted[0].Offset
	return backlog <= closeBehind
}
