package udp

import (
	"log/slog"
	"net/netip"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// shortageRetry is the wait after a send that found the interface's queue or
	// the kernel's memory full. No poll of the socket can see the end of that.
	shortageRetry = time.Millisecond
)

// offloadErrors are what a send may fail with if the path cannot segment.
var offloadErrors = []error{unix.EIO, unix.EINVAL, unix.EMSGSIZE}

// lossyQdisc drops an offloaded batch whole, which turns independent loss
// into bursts. Tests on kernels without netem change it.
var lossyQdisc = "netem"

// writer sends batches with sendmmsg.
type writer struct {
	fd      int
	link    *link
	poller  poller
	offload bool // A message may hold several datagrams, which the kernel or the card segments.
	slots   int  // A call takes at most this many messages.

	toGroup  outgoing
	peer     rawAddr
	writable [1]unix.PollFd
}

func newWriter(fd int, c *Conn) *writer {
	w := &writer{fd: fd, link: c.link, slots: writeSlots}
	w.poller.keepsProcessor = c.cfg.SpareProcessor
	w.writable[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}
	w.toGroup.address(c.cfg.Group, netip.Addr{}, &c.link.iface)
	return w
}

// canSegment reports whether a sender should start with segmentation offload.
func canSegment(fd int, c *Conn) bool {
	if c.cfg.NoOffload {
		return false
	}
	if !kernelSegments(fd) {
		c.cfg.Log.Info("this kernel has no segmentation offload; sending single packets")
		return false
	}
	if hasQdisc(c.link.iface.Index, lossyQdisc) {
		c.cfg.Log.Info("netem would drop offloaded batches whole; sending single packets",
			slog.String("interface", c.Interface()))
		return false
	}
	return true
}

// kernelSegments reports whether the kernel has UDP_SEGMENT. One that lacks the
// option would ignore it and send one huge datagram.
func kernelSegments(fd int) bool {
	_, err := unix.GetsockoptInt(fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	return err == nil
}

func (w *writer) send(b []byte, size int) error {
	if !w.offload {
		_, err := w.transmit(b, size, 1)
		return err
	}

	segments := segmentsFor(len(b), size)
	rest, err := w.transmit(b, size, segments)
	if err == nil || segments == 1 || !isOneOf(err, offloadErrors) {
		return err
	}

	if _, plainErr := w.transmit(rest, size, 1); plainErr != nil {
		return plainErr // Offload was not the cause.
	}
	w.offload = false
	w.link.log.Warn("segmentation offload failed; sending single packets from now on",
		slog.String("interface", w.link.iface.Name), slog.Any("error", err))
	return nil
}

// transmit sends b in messages of that many datagrams each. After an error it
// returns what it has not sent.
func (w *writer) transmit(b []byte, size, segments int) (rest []byte, err error) {
	var giveUp time.Time
	for len(b) > 0 {
		sentBytes, errno := w.toGroup.send(w.fd, b, size, segments, w.slots)
		switch errno {
		case 0:
			b = b[sentBytes:]
			giveUp = time.Time{}
		case errFirewall:
			// The rule may be there to emulate loss. Like netem it drops a
			// batch whole, and sendmmsg hides an error after its first
			// message, which would give that message a second chance.
			dropped := min(len(b), segments*size)
			w.link.noteRefused(dropped)
			b = b[dropped:]
			w.offload = false
			w.slots = 1
			segments = 1
		case unix.EAGAIN, unix.EINTR, unix.ENOMEM, errQueueFull:
			if giveUp.IsZero() {
				giveUp = time.Now().Add(stallLimit)
			}
			if err := w.awaitRoom(errno, giveUp); err != nil {
				return b, err
			}
		default:
			return b, os.NewSyscallError("sendmmsg", errno)
		}
	}
	return nil, nil
}

// awaitRoom waits a little after a send that found no room, unless it is time to give up.
func (w *writer) awaitRoom(why unix.Errno, giveUp time.Time) error {
	now := time.Now()
	if now.After(giveUp) {
		return errStalled
	}
	if why != unix.EAGAIN {
		time.Sleep(shortageRetry)
		return nil
	}
	// The socket polls as writable only when half empty, which takes a slow
	// link long, so try again sooner.
	return w.poller.poll(w.writable[:], now.Add(briefWait))
}

// sendOne sends a datagram from a socket, or drops it if there is no room.
func (w *writer) sendOne(fd int, b []byte, to netip.AddrPort) error {
	w.peer.set(to, &w.link.iface)
	vector := unix.Iovec{Base: unsafe.SliceData(b)}
	vector.SetLen(len(b))
	m := unix.Msghdr{Name: &w.peer[0], Namelen: uint32(len(w.peer)), Iov: &vector}
	m.SetIovlen(1)

	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&m)), unix.MSG_DONTWAIT)
	noRoom := errno == unix.EAGAIN || errno == errQueueFull
	if errno != 0 && !noRoom {
		return os.NewSyscallError("sendmsg", errno)
	}
	return nil
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
