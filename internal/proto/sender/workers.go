package sender

import (
	"sync"
	"sync/atomic"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

// packetsPerHelper is the least work that repays the waking of a processor.
const packetsPerHelper = 128

// task is the packets that one segment has in one buffer.
type task struct {
	buffer  *buffer
	segment segment
	places  []int
}

// workers encode and seal packets. The caller's goroutine is one of them, and
// does whatever no helper has begun, so it never waits for a helper to wake.
// A helper's goroutine ends as soon as no task is left.
type workers struct {
	own     *worker
	helpers []*worker
	running sync.WaitGroup

	tasks   []task       // They are in the order that they are needed.
	packets int          // The tasks have this many packets.
	begun   atomic.Int64 // The tasks below this index have been taken.
}

func newWorkers(params codec.Params, payloadOffset, datagramSize, helpers int) (*workers, error) {
	all := make([]*worker, 1+helpers)
	for i := range all {
		encoder, err := codec.NewEncoder(params)
		if err != nil {
			return nil, err
		}
		all[i] = &worker{
			encoder:       encoder,
			datagramSize:  datagramSize,
			payloadOffset: payloadOffset,
			payloadSize:   params.PacketSize,
		}
	}
	return &workers{own: all[0], helpers: all[1:]}, nil
}

// queue adds the tasks of a buffer that has been laid out. It comes between cancel and start.
func (w *workers) queue(b *buffer, block []segment) {
	w.packets += b.packets
	for i, seg := range block {
		if len(b.places[i]) > 0 {
			b.unfinished.Add(1)
			w.tasks = append(w.tasks, task{buffer: b, segment: seg, places: b.places[i]})
		}
	}
}

// start wakes as many helpers as the tasks can keep busy.
func (w *workers) start() {
	wanted := min(len(w.helpers), len(w.tasks)-1, w.packets/packetsPerHelper)
	for i := range wanted {
		w.running.Go(func() {
			for t := w.next(); t != nil; t = w.next() {
				w.helpers[i].do(t)
			}
		})
	}
}

// next takes a task, or returns nil if none is left.
func (w *workers) next() *task {
	index := w.begun.Add(1) - 1
	if index >= int64(len(w.tasks)) {
		return nil
	}
	return &w.tasks[index]
}

// finish returns once the datagrams of b are made. Buffers are finished in the order that they were queued.
func (w *workers) finish(b *buffer) {
	for {
		index := w.begun.Load()
		if index >= int64(len(w.tasks)) || w.tasks[index].buffer != b {
			break
		}
		if w.begun.CompareAndSwap(index, index+1) {
			w.own.do(&w.tasks[index])
		}
	}
	b.unfinished.Wait()
}

// cancel drops the tasks that have not been begun, and waits for the helpers to end.
func (w *workers) cancel() {
	for t := w.next(); t != nil; t = w.next() {
		t.buffer.unfinished.Done()
	}
	w.running.Wait()

	clear(w.tasks) // They refer to sources, which are only borrowed.
	w.tasks = w.tasks[:0]
	w.packets = 0
	w.begun.Store(0)
}

// worker is what one goroutine needs to make datagrams.
type worker struct {
	encoder       *codec.Encoder
	datagramSize  int
	payloadOffset int
	payloadSize   int

	// These are kept here so that a task does not allocate.
	payloads [][]byte
	message  wire.Data
}

// do writes a task's payloads where their datagrams will have them, and builds the datagrams around them.
func (w *worker) do(t *task) {
	b := t.buffer
	defer b.unfinished.Done()
	seg := &t.segment
	firstIndex := seg.index + uint32(b.turn)

	w.payloads = w.payloads[:0]
	for _, place := range t.places {
		start := place*w.datagramSize + w.payloadOffset
		w.payloads = append(w.payloads, b.bytes[start:start+w.payloadSize])
	}
	w.encoder.Reset(seg.generation, seg.source)
	w.encoder.Encode(firstIndex, w.payloads)

	for i, place := range t.places {
		w.message = wire.Data{
			Generation: seg.generation,
			Index:      firstIndex + uint32(i),
			Deadline:   uint16(seg.deadline),
			K:          uint16(seg.k),
			Sequence:   uint32(b.sequence) + uint32(place),
			Payload:    w.payloads[i],
		}
		start := place * w.datagramSize
		b.nonces.Seal(b.bytes[start:start], place, &w.message)
	}
}
