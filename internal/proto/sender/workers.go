package sender

import (
	"sync"
	"sync/atomic"

	"golang.org/x/sys/cpu"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

// packetsPerHelper is the least work that repays the waking of a processor.
const packetsPerHelper = 128

// task is the packets that some neighbouring segments have in one buffer.
type task struct {
	buffer   *buffer
	segments []segment
	places   [][]int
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

	// Source packets are little work, and processors that write to the same part
	// of a buffer slow each other down. So only coded packets are shared out.
	step := 1
	if b.onlySource {
		step = len(block)
	}
	for i := 0; i < len(block); i += step {
		b.unfinished.Add(1)
		w.tasks = append(w.tasks, task{buffer: b, segments: block[i : i+step], places: b.places[i : i+step]})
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

// finish returns once the datagrams of b are made. While a helper is at it, the caller does later tasks.
func (w *workers) finish(b *buffer) {
	for b.unfinished.Load() > 0 {
		t := w.next()
		if t == nil {
			w.running.Wait()
			return
		}
		w.own.do(t)
	}
}

// cancel drops the tasks that have not been begun, and waits for the helpers to end.
func (w *workers) cancel() {
	for t := w.next(); t != nil; t = w.next() {
		t.buffer.unfinished.Add(-1)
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
	data     wire.Data
	parity   wire.Parity

	_ cpu.CacheLinePad // Each worker writes to its own fields for every packet.
}

func (w *worker) do(t *task) {
	for i, places := range t.places {
		if len(places) > 0 {
			w.makeDatagrams(t.buffer, &t.segments[i], places)
		}
	}
	t.buffer.unfinished.Add(-1)
}

// makeDatagrams writes a segment's payloads where their datagrams will have them, and builds the datagrams around them.
func (w *worker) makeDatagrams(b *buffer, seg *segment, places []int) {
	firstIndex := seg.index + uint32(b.turn)

	w.payloads = w.payloads[:0]
	for _, place := range places {
		start := place*w.datagramSize + w.payloadOffset
		w.payloads = append(w.payloads, b.bytes[start:start+w.payloadSize])
	}
	w.encoder.Reset(seg.generation, seg.source)
	w.encoder.Encode(firstIndex, w.payloads)

	for i, place := range places {
		sequence := uint32(b.sequence-seg.base) + uint32(place)
		start := place * w.datagramSize
		b.nonces.Seal(b.bytes[start:start], place, w.message(seg, firstIndex+uint32(i), sequence, w.payloads[i]))
	}
}

// message returns one packet of a segment. It is valid until the next call.
func (w *worker) message(seg *segment, index, sequence uint32, payload []byte) wire.Message {
	if seg.purpose() == forParity {
		w.parity = wire.Parity{
			First:    seg.row.First,
			Index:    index,
			Members:  uint8(seg.row.Members),
			Row:      uint8(seg.row.Number),
			K:        uint16(seg.k),
			Sequence: sequence,
			Payload:  payload,
		}
		return &w.parity
	}
	w.data = wire.Data{
		Generation: seg.generation,
		Index:      index,
		Deadline:   uint16(seg.deadline),
		K:          uint16(seg.k),
		Sequence:   sequence,
		Packed:     seg.packed,
		Payload:    payload,
	}
	return &w.data
}
