package store

import (
	"io"
	"slices"
	"sync"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// writeSize is the most that is written in order at once. It is small enough that a slow reader shows as work.
const writeSize = zeros.BlockSize

// output takes a payload's bytes in order.
type output interface {
	io.Writer
	writeZeros(n int64) error
}

// writerOutput is the output to a writer, which is given zeros like any other bytes.
type writerOutput struct{ io.Writer }

func (o writerOutput) writeZeros(n int64) error {
	for b := range zeros.Blocks(n) {
		if _, err := o.Write(b); err != nil {
			return err
		}
	}
	return nil
}

// targetOutput is the output to a file or a device, from its start.
type targetOutput struct {
	target target
	offset int64
}

// Write implements io.Writer.
func (o *targetOutput) Write(b []byte) (int, error) {
	n, err := o.target.WriteAt(b, o.offset)
	o.offset += int64(n)
	return n, err
}

func (o *targetOutput) writeZeros(n int64) error {
	run := payload.Extent{Offset: o.offset, Length: n}
	o.offset += n
	return o.target.zero(run)
}

// orderedCopy hashes and writes a payload in order. One goroutine writes, and any may ask for its standing.
type orderedCopy struct {
	job    *job
	out    output
	limits limits
	hash   *digest.Hasher

	mu     sync.Mutex // It guards the fields below.
	hashed int64
	saved  report.Saved
}

// size returns how many bytes have arrived in order, whether or not they could be written.
func (c *orderedCopy) size() int64 { return int64(c.standing().stored) }

func (c *orderedCopy) standing() standing {
	c.mu.Lock()
	defer c.mu.Unlock()
	return standing{stored: units.Size(c.hashed), saved: c.saved}
}

func (c *orderedCopy) addSaved(saved report.Saved) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.saved = c.saved.Plus(saved)
}

// countHashed is called between hashing some bytes and writing them.
func (c *orderedCopy) countHashed() error {
	c.mu.Lock()
	c.hashed = c.hash.Size()
	c.mu.Unlock()
	return c.job.heartbeat()
}

func (c *orderedCopy) write(b []byte) error {
	if err := c.limits.checkSize(uint64(c.hash.Size()) + uint64(len(b))); err != nil {
		return err
	}
	for piece := range slices.Chunk(b, writeSize) {
		c.hash.Add(piece)
		if err := c.countHashed(); err != nil {
			return err
		}
		if _, err := c.out.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

func (c *orderedCopy) writeZeros(n int64) error {
	if err := c.limits.checkSize(uint64(c.hash.Size() + n)); err != nil {
		return err
	}
	for ; n > 0; n -= zerosStep {
		step := min(n, zerosStep)
		c.hash.AddZeros(step)
		if err := c.countHashed(); err != nil {
			return err
		}
		if err := c.out.writeZeros(step); err != nil {
			return err
		}
	}
	return nil
}
