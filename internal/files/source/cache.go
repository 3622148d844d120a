package source

import (
	"slices"
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

const (
	// idleBytes is the memory for generations that Get has not lent: those that
	// were read ahead, and those that a repair may need again. The two counts
	// bound it for very large and very small generations.
	idleBytes     = 16 << 20
	minIdleBlocks = 3
	maxIdleBlocks = 4096

	// aheadBytes is how far the loader reads ahead of Get. It is less than half of
	// idleBytes, so that what was read ahead is not evicted before it is used.
	aheadBytes = 6 << 20
	// maxAheadBlocks keeps the queues short, since they are searched from end to end.
	maxAheadBlocks = 128

	// repairAheadDivisor shortens the read-ahead after a generation that lies behind
	// the newest one. That may be a lone repair, which nothing follows.
	repairAheadDivisor = 4
	// refillDivisor lets that fraction of the read-ahead go missing before the
	// loader is woken, so that it is not woken for every generation.
	refillDivisor = 4
)

// block is one generation in memory.
type block struct {
	generation uint32
	data       []byte
	hash       *payload.Digest // It is nil unless the cache hashes.
	lent       int             // This many calls of Get await their Done.
	used       bool            // Get has returned the block at least once.

	// A block that is not lent is in its cache's lruList.
	prev *block
	next *block
}

// lruList is a ring of blocks, from the least to the most recently used.
type lruList struct {
	head block // The head holds no generation.
	len  int
}

func (l *lruList) init() {
	l.head.prev = &l.head
	l.head.next = &l.head
}

func (l *lruList) oldest() *block { return l.head.next }

func (l *lruList) push(b *block) {
	b.prev = l.head.prev
	b.next = &l.head
	b.prev.next = b
	b.next.prev = b
	l.len++
}

func (l *lruList) remove(b *block) {
	b.prev.next = b.next
	b.next.prev = b.prev
	l.len--
}

// cache is the payload.Source of a File or Tree. A task does the reading.
type cache struct {
	outcome
	hashes      bool          // See Input.HashGenerations.
	maxIdle     int           // At most this many blocks are kept without being lent.
	aheadBlocks int           // This many generations are read ahead.
	work        chan struct{} // A value here wakes the loader.
	// arrived reports whether the bytes of a generation can be read. It is called with the lock held.
	arrived func(g uint32) bool

	mu          sync.Mutex
	generations uint32 // In the packed form it grows.
	blocks      map[uint32]*block
	idle        lruList
	wanted      []uint32 // Get has found these generations missing.
	ahead       []uint32 // Get is likely to ask for these generations soon.
	frontier    uint32   // Get has asked for no generation from this one on.
	hurry       bool
}

func newCache(layout payload.Layout, generations uint32, a allowance, wake func()) *cache {
	c := &cache{
		outcome:     outcome{wake: wake},
		generations: generations,
		maxIdle:     min(max(a.idleBytes/layout.Bytes(), minIdleBlocks), maxIdleBlocks),
		aheadBlocks: min(max(a.aheadBytes/layout.Bytes(), 1), maxAheadBlocks),
		work:        make(chan struct{}, 1),
		arrived:     func(uint32) bool { return true },
		blocks:      map[uint32]*block{},
	}
	c.idle.init()
	c.readAhead(0, c.aheadBlocks)
	return c
}

// Get implements payload.Source.
func (c *cache) Get(g uint32) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.lend(g)
}

// lend is Get for a caller that holds the lock.
func (c *cache) lend(g uint32) []byte {
	if g >= c.generations {
		return nil
	}
	b := c.blocks[g]
	if b == nil || !b.used {
		c.readAheadOf(g)
	}
	if b == nil {
		c.want(g)
		return nil
	}

	if b.lent == 0 {
		c.idle.remove(b)
	}
	b.lent++
	b.used = true
	return b.data
}

// Done implements payload.Source.
func (c *cache) Done(g uint32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	b := c.blocks[g]
	b.lent--
	if b.lent == 0 {
		c.idle.push(b)
	}
}

// Forget implements payload.Source.
func (*cache) Forget(uint32) {}

// Hurry implements payload.Source.
func (c *cache) Hurry() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.hurry {
		c.hurry = true
		c.wakeLoader()
	}
}

// want queues a generation that Get has found missing, unless so many are queued
// that it would be evicted unused. The owner asks again when it is woken.
func (c *cache) want(g uint32) {
	room := c.maxIdle - c.aheadBlocks
	if len(c.wanted) >= room && c.arrived(g) {
		// Generations that cannot be read yet must not keep out one that can.
		c.wanted = slices.DeleteFunc(c.wanted, func(other uint32) bool { return !c.arrived(other) })
	}
	if len(c.wanted) < room && !slices.Contains(c.wanted, g) {
		c.wanted = append(c.wanted, g)
	}
	c.wakeLoader()
}

// readAheadOf queues the generations that are likely to be asked for after g.
func (c *cache) readAheadOf(g uint32) {
	n := c.aheadBlocks
	if g+1 < c.frontier {
		n = (n + repairAheadDivisor - 1) / repairAheadDivisor
	}
	c.frontier = max(c.frontier, g+1)
	c.readAhead(g+1, n)
}

// readAhead queues what is missing of n generations. It lets a few gather
// before it wakes the loader, unless they are the last or are needed next.
func (c *cache) readAhead(from uint32, n int) {
	end := from + min(uint32(n), c.generations-from)
	for g := from; g < end; g++ {
		if c.blocks[g] == nil && !slices.Contains(c.ahead, g) {
			c.ahead = append(c.ahead, g)
		}
	}

	// The queue has room for two runs of read-ahead, and older guesses are dropped.
	stale := max(len(c.ahead)-2*c.aheadBlocks, 0)
	c.ahead = slices.Delete(c.ahead, 0, stale)
	if len(c.ahead) == 0 {
		return
	}

	gathered := len(c.ahead) > n/refillDivisor
	if gathered || end == c.generations || c.blocks[from] == nil {
		c.wakeLoader()
	}
}

func (c *cache) wakeLoader() { signal(c.work) }

// asked returns the generation that follows all that Get has asked for.
func (c *cache) asked() uint32 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.frontier
}

// claimNext is claimWanted, or else claimAhead.
func (c *cache) claimNext() *block {
	if b := c.claimWanted(); b != nil {
		return b
	}
	return c.claimAhead()
}

// claimWanted returns a block for the first generation that Get has found missing, or nil.
// The block's data is a buffer to use again, or nil.
func (c *cache) claimWanted() *block { return c.claimFirst(&c.wanted) }

// claimAhead is claimWanted for the generations that Get is likely to ask for.
func (c *cache) claimAhead() *block { return c.claimFirst(&c.ahead) }

func (c *cache) claimFirst(queue *[]uint32) *block {
	c.mu.Lock()
	defer c.mu.Unlock()
	*queue = slices.DeleteFunc(*queue, func(g uint32) bool { return c.blocks[g] != nil })
	first := slices.IndexFunc(*queue, c.arrived)
	if first < 0 {
		return nil
	}
	return &block{generation: (*queue)[first], data: c.evict()}
}

// evict drops the least recently used block if the cache is full, and returns its buffer.
func (c *cache) evict() []byte {
	if c.idle.len < c.maxIdle {
		return nil
	}
	oldest := c.idle.oldest()
	c.idle.remove(oldest)
	delete(c.blocks, oldest.generation)
	return oldest.data
}

// publish makes a claimed block available to Get.
func (c *cache) publish(b *block) {
	b.hash = hashIf(c.hashes, b.data)
	c.mu.Lock()
	c.blocks[b.generation] = b
	c.idle.push(b)
	awaited := slices.Contains(c.wanted, b.generation)
	c.mu.Unlock()

	if awaited {
		c.wake()
	}
}

// toHash reports whether generation g should be hashed now, and returns it if it is in memory.
func (c *cache) toHash(g uint32) (data []byte, due bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if b := c.blocks[g]; b != nil {
		return b.data, true
	}
	return nil, c.hurry || g < c.frontier
}
