package source

import (
	"sync/atomic"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// rounds is the payload.Packer of a File or Tree: a cache that a packer adds generations to.
type rounds struct {
	*cache
	savings
	rate        atomic.Uint64
	size        int64
	blockSize   int // The sender takes this many generations at once, or at least most of those that may wait.
	indexWanted atomic.Bool

	// The cache's lock guards these.
	wanted  []payload.Extent // The packer has yet to take over this round.
	over    bool
	awaited bool          // Get has asked for a generation that has not been made.
	recipes []pack.Recipe // Each generation has one.
}

func newRounds(p Packing, size uint64, a allowance, wake func()) *rounds {
	c := newCache(p.Layout, 0, a, wake)
	blockSize := min(p.Interleave, (c.aheadBlocks+1)/2)
	return &rounds{cache: c, size: int64(size), blockSize: blockSize, over: true}
}

// Get implements payload.Source.
func (r *rounds) Get(g uint32) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	data := r.lend(g)
	if g >= r.generations {
		r.awaited = true
	}
	if !r.over && r.lockedLead() <= r.aheadBlocks-r.aheadBlocks/refillDivisor {
		r.wakeLoader()
	}
	return data
}

// Pack implements payload.Packer.
func (r *rounds) Pack(wanted []payload.Extent) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wanted = append([]payload.Extent{}, wanted...) // It is not nil even if the round is empty.
	r.over = false
	r.wakeLoader()
}

// Round implements payload.Packer.
func (r *rounds) Round() (generations uint32, over bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.generations, r.over
}

// PrepareIndex implements payload.Packer.
func (r *rounds) PrepareIndex() {
	if !r.indexWanted.Swap(true) {
		r.wakeLoader()
	}
}

// SetRate implements payload.Packer.
func (r *rounds) SetRate(rate units.Rate) { r.rate.Store(uint64(rate)) }

// Reached implements payload.Packer. The sample and the index do not count.
func (r *rounds) Reached(g uint32) units.Size {
	end := r.recipe(g).End()
	if end > r.size {
		return 0
	}
	return units.Size(end)
}

// Saved implements payload.Packer.
func (r *rounds) Saved() report.Saved {
	saved, packed := r.totals()
	saved.Held = uint64(r.size - packed)
	return saved
}

func (r *rounds) recipe(g uint32) pack.Recipe {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.recipes[g]
}

// takeRound returns the extents of a round that has been asked for, once, and otherwise nil.
func (r *rounds) takeRound() []payload.Extent {
	r.mu.Lock()
	defer r.mu.Unlock()
	wanted := r.wanted
	r.wanted = nil
	return wanted
}

// lead returns how many generations have been made, and not yet asked for.
func (r *rounds) lead() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.lockedLead()
}

func (r *rounds) lockedLead() int { return int(r.generations - r.frontier) }

// spareBuffer returns a buffer to use again, or nil.
func (r *rounds) spareBuffer() []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.evict()
}

// extend adds the next generation.
func (r *rounds) extend(data []byte, recipe pack.Recipe) {
	hash := hashIf(r.hashes, data)
	r.mu.Lock()
	b := &block{generation: r.generations, data: data, hash: hash}
	r.blocks[b.generation] = b
	r.idle.push(b)
	r.recipes = append(r.recipes, recipe)
	r.generations++
	awaited := r.awaited
	r.awaited = false
	r.mu.Unlock()

	if awaited {
		r.wake()
	}
}

func (r *rounds) endRound() {
	r.mu.Lock()
	r.over = true
	r.mu.Unlock()
	r.wake()
}

// hurried reports whether Hurry has been called.
func (r *rounds) hurried() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.hurry
}
