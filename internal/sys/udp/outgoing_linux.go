package udp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// writeSlots is the most messages in one call of sendmmsg.
	writeSlots = 64
	// maxSegments is the least that any kernel with UDP_SEGMENT accepts.
	maxSegments = 64
	// segmentSizeBytes is the length of the 16-bit value in a UDP_SEGMENT control message.
	segmentSizeBytes = 2
	// sendControlSize has room for a source address of either family and a segment size.
	sendControlSize = 64
)

// outgoing describes datagrams for one destination to sendmmsg.
type outgoing struct {
	messages [writeSlots]mmsghdr
	vectors  [writeSlots]unix.Iovec
	// All messages share control. Its first sourceLength bytes name the
	// source address, and the size of the segments follows them.
	control      [sendControlSize]byte
	sourceLength int
	name         rawAddr
}

// address says where datagrams go, and from which address if that is valid.
func (o *outgoing) address(to netip.AddrPort, from netip.Addr, iface *net.Interface) {
	o.name.set(to, iface)
	o.sourceLength = putSource(o.control[:], from, iface)
}

// send makes one call of sendmmsg, with at most slots messages of that many
// datagrams each. It returns how many bytes of b the kernel took.
func (o *outgoing) send(fd int, b []byte, size, segments, slots int) (sentBytes int, errno unix.Errno) {
	messages := o.fill(b, size, segments, slots)
	// The call does not block, so the scheduler need not hear of it.
	sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG,
		uintptr(fd), uintptr(unsafe.Pointer(&o.messages[0])), uintptr(messages), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return min(len(b), int(sent)*segments*size), 0
}

// fill describes the start of b in o.messages, and returns how many it used.
func (o *outgoing) fill(b []byte, size, segments, slots int) (used int) {
	segmentSize := putControl(o.control[o.sourceLength:], unix.SOL_UDP, unix.UDP_SEGMENT, segmentSizeBytes)
	binary.NativeEndian.PutUint16(segmentSize, uint16(size))

	for ; len(b) > 0 && used < slots; used++ {
		n := min(len(b), segments*size)
		o.vectors[used].Base = &b[0]
		o.vectors[used].SetLen(n)

		controlLength := o.sourceLength
		if n > size { // A single datagram needs no segmentation.
			controlLength += unix.CmsgLen(segmentSizeBytes)
		}
		m := &o.messages[used]
		m.Name = &o.name[0]
		m.Namelen = uint32(len(o.name))
		m.Iov = &o.vectors[used]
		m.SetIovlen(1)
		m.Control = &o.control[0]
		m.SetControllen(controlLength)
		b = b[n:]
	}
	return used
}

// putControl writes the header of a control message at the start of b, and returns the place of its value.
func putControl(b []byte, level, kind int32, length int) []byte {
	header := (*unix.Cmsghdr)(unsafe.Pointer(&b[0]))
	header.Level = level
	header.Type = kind
	header.SetLen(unix.CmsgLen(length))
	return b[unix.CmsgLen(0):unix.CmsgLen(length)]
}

// segmentsFor returns how many datagrams of size bytes each message of an offloaded
// batch should hold. Messages of equal length let a receiver estimate what it drops.
func segmentsFor(batchBytes, size int) int {
	datagrams := ceilDiv(batchBytes, size)
	mostPerMessage := min(maxSegments, maxPayload/size)
	messages := ceilDiv(datagrams, mostPerMessage)
	return ceilDiv(datagrams, messages)
}
