package udp

import (
	"encoding/binary"
	"net"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A slot holds one message of recvmmsg: a datagram, or several that receive offload has coalesced.
const (
	// readSlots messages are read at a time. Each slot can hold a coalesced
	// batch, but a page of it is resident only once it has been written.
	readSlots = 128
	// While messages are coalesced, a read takes as many as hold about
	// coalescedDatagrams, to stay in the processor's cache, but at least minCoalescedSlots.
	coalescedDatagrams = 2 * readSlots
	minCoalescedSlots  = 8
	// slotSize is no power of two, or all slots would share a few cache sets.
	slotSize = 1<<16 + 1536

	// controlSize has room for the two control messages that a listener asks for, or a sender's one.
	controlSize = 64
	// controlValueSize is the length of the 32-bit value in either of a listener's.
	controlValueSize = 4
	// batchCapacity has room for the datagrams of a usual read, so that the batch seldom grows.
	batchCapacity = 1024
)

// reader turns recvmmsg's messages into datagrams.
type reader struct {
	iface    *net.Interface
	messages [readSlots]mmsghdr
	vectors  [readSlots]unix.Iovec
	names    [readSlots]rawAddr
	controls [readSlots][controlSize]byte
	data     []byte

	batch     []Datagram
	usedSlots int  // The batch refers to this many slots.
	more      bool // A read of this batch may have left messages behind.

	// segments is the most datagrams in one message of this batch, and
	// lastSegments is the same for the last batch that was not empty.
	segments     int
	lastSegments int
}

func newReader(iface *net.Interface) *reader {
	r := &reader{
		iface: iface,
		data:  make([]byte, readSlots*slotSize),
		batch: make([]Datagram, 0, batchCapacity),
	}
	for i := range r.messages {
		r.vectors[i].Base = &r.data[i*slotSize]
		r.vectors[i].SetLen(slotSize)

		m := &r.messages[i]
		m.Name = &r.names[i][0]
		m.Iov = &r.vectors[i]
		m.Control = &r.controls[i][0]
		m.SetIovlen(1)
		r.restoreLengths(i)
	}
	return r
}

// restoreLengths sets the lengths in message i that the kernel overwrites.
func (r *reader) restoreLengths(i int) {
	r.messages[i].Namelen = uint32(len(r.names[i]))
	r.messages[i].SetControllen(len(r.controls[i]))
}

// reset starts a new batch.
func (r *reader) reset() {
	if r.usedSlots > 0 {
		r.lastSegments = r.segments
	}
	r.batch = r.batch[:0]
	r.usedSlots = 0
	r.more = false
	r.segments = 0
}

// read adds to the batch what a socket holds, without waiting.
func (r *reader) read(s *nativeSocket) error {
	slots := readSlots - r.usedSlots
	if r.lastSegments > 1 {
		slots = min(slots, max(minCoalescedSlots, coalescedDatagrams/r.lastSegments))
	}
	if slots == 0 {
		r.more = true
		return nil
	}

	// The call does not block, so the scheduler need not hear of it.
	got, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG,
		uintptr(s.fd), uintptr(unsafe.Pointer(&r.messages[r.usedSlots])), uintptr(slots), unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN || errno == unix.EINTR {
		return nil
	}
	if errno != 0 {
		return os.NewSyscallError("recvmmsg", errno)
	}

	for range got {
		r.split(s, r.usedSlots)
		r.restoreLengths(r.usedSlots)
		r.usedSlots++
	}
	r.more = r.more || int(got) == slots
	return nil
}

// split adds the datagrams of message i to the batch.
func (r *reader) split(s *nativeSocket, i int) {
	m := &r.messages[i]
	data := r.data[i*slotSize:][:m.length]
	size, drops := parseControl(r.controls[i][:m.Controllen])
	if size <= 0 {
		size = max(1, len(data)) // The message is one datagram, which may be empty.
	}
	r.segments = max(r.segments, ceilDiv(len(data), size))

	d := Datagram{From: r.names[i].get(r.iface), Direct: s.direct}
	if s.tellsDestination {
		d.To = parseDestination(r.controls[i][:m.Controllen], r.iface)
	}
	// A message gets its count before it is queued, so two counts may be out of order.
	lostMessages := int32(drops - s.drops)
	if drops != 0 && lostMessages > 0 {
		datagramsEach := max(1, r.segments, r.lastSegments)
		d.Drops = uint32(lostMessages) * uint32(datagramsEach)
		s.drops = drops
	}

	for {
		n := min(size, len(data))
		d.Data = data[:n:n]
		data = data[n:]
		r.batch = append(r.batch, d)
		if len(data) == 0 {
			return
		}
		d.Drops = 0
	}
}

// parseControl returns the size of a coalesced message's datagrams and the
// socket's count of drops, each 0 if absent.
func parseControl(b []byte) (size int, drops uint32) {
	for len(b) >= unix.CmsgLen(controlValueSize) {
		header, data, rest, err := unix.ParseOneSocketControlMessage(b)
		if err != nil || len(data) < controlValueSize {
			break
		}
		value := binary.NativeEndian.Uint32(data)
		switch {
		case header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO:
			size = int(value)
		case header.Level == unix.SOL_SOCKET && header.Type == unix.SO_RXQ_OVFL:
			drops = value
		}
		b = rest
	}
	return size, drops
}
