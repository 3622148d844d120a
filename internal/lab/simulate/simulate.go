// Package simulate estimates delay and outage by sending generations through
// the real encoder, emulated channels and the real decoder.
package simulate

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Config is one experiment. Its result depends on nothing else, not even on the
// number of processors.
type Config struct {
	// Code.Seed seeds the losses as well as the coefficients. Code.PacketSize is ignored.
	Code        codec.Params
	Omega       int
	Interleave  int          // at least 1
	Losses      []netem.Loss // one for each receiver
	Generations int
	// Progress, if not nil, is called from Run's goroutine with the number of generations done.
	Progress func(done int)
}

// Outcome is what was measured of one receiver, or of the group.
type Outcome struct {
	deadline.Sample
	// Decoded counts generations by their overhead. It stops at the largest seen.
	Decoded []uint64

	// replay is nil unless the generations come from a trace.
	replay *replay
}

// Result holds each receiver's outcome, and the group's: in each generation
// that of the slowest receiver. The group has no loss of its own.
type Result struct {
	Receivers []Outcome
	Group     Outcome
}

// Generations are simulated in batches, with a report of progress after each.
const (
	// batchPackets is roughly how many packets a batch has, over all receivers.
	batchPackets = 1 << 20
	// maxBatchGenerations bounds the memory for a batch's results where generations are small.
	maxBatchGenerations = 4096
	// minWorkerGenerations keeps every processor busy where generations are large.
	minWorkerGenerations = 2
)

// These are the second seeds of the generators that share Code.Seed, which keep their numbers apart.
const (
	sourceStream = 0
	lossStream   = 1
)

// Run simulates the generations on all processors. It fails if a decoder's
// output ever differs from what was sent.
func Run(ctx context.Context, c Config) (Result, error) {
	c.Code.PacketSize = packetSize
	channels := newChannels(c)
	workers := make([]*worker, runtime.GOMAXPROCS(0))
	for i := range workers {
		var err error
		workers[i], err = newWorker(c, channels)
		if err != nil {
			return Result{}, err
		}
	}

	result := newResult(c, channels)
	batch := newBatch(c, len(workers))
	for done := 0; done < c.Generations; {
		batch = batch[:min(len(batch), c.Generations-done)]
		if err := runBatch(ctx, workers, done, batch); err != nil {
			return Result{}, err
		}
		for _, seen := range batch {
			result.add(c.Code.K, seen)
		}

		done += len(batch)
		if c.Progress != nil {
			c.Progress(done)
		}
	}
	return result, nil
}

// newResult returns an empty result. The group's intervals are those of its shortest trace.
func newResult(c Config, channels *channels) Result {
	result := Result{Receivers: make([]Outcome, len(c.Losses))}
	shortest := math.MaxInt
	for i, r := range channels.receivers {
		if r.trace == nil {
			continue
		}
		result.Receivers[i].replay = newReplay(c, len(r.trace))
		if len(r.trace) < shortest {
			shortest = len(r.trace)
			result.Group.replay = newReplay(c, shortest)
		}
	}
	return result
}

// newBatch returns room for the results of a batch, by generation and then by receiver.
func newBatch(c Config, workers int) [][]deadline.Generation {
	packetsPerGeneration := (c.Code.K + c.Omega) * len(c.Losses)
	generations := max(batchPackets/packetsPerGeneration, minWorkerGenerations*workers)

	batch := make([][]deadline.Generation, min(generations, maxBatchGenerations, c.Generations))
	for i := range batch {
		batch[i] = make([]deadline.Generation, len(c.Losses))
	}
	return batch
}

// runBatch fills batch[i] with what each receiver saw of generation first + i.
func runBatch(ctx context.Context, workers []*worker, first int, batch [][]deadline.Generation) error {
	var claimed atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for _, w := range workers {
		group.Go(func() error {
			for {
				i := int(claimed.Add(1) - 1)
				if i >= len(batch) {
					return nil
				}
				if err := w.send(ctx, uint32(first+i), batch[i]); err != nil {
					return err
				}
			}
		})
	}
	return group.Wait()
}

// add counts what each receiver saw of one generation. A Delay of 0 is an outage.
func (r *Result) add(k int, seen []deadline.Generation) {
	slowest := 0
	outage := false
	for i, g := range seen {
		r.Receivers[i].add(k, g)
		slowest = max(slowest, g.Delay)
		outage = outage || g.Delay == 0
	}

	group := deadline.Generation{Deadline: seen[0].Deadline}
	if !outage {
		group.Delay = slowest
	}
	r.Group.add(k, group)
}

func (o *Outcome) add(k int, g deadline.Generation) {
	if o.replay != nil {
		o.replay.add(o.Generations(), g)
	}
	o.Add(g)
	if g.Delay == 0 {
		return
	}

	overhead := g.Delay - k
	for len(o.Decoded) <= overhead {
		o.Decoded = append(o.Decoded, 0)
	}
	o.Decoded[overhead]++
}
