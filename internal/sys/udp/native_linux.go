package udp

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// native is the Linux transport. Its descriptors are unknown to Go's network
// poller, so that a packet wakes no thread unless one is waiting for it.
type native struct {
	*writer
	reader *reader
	// The first socket sends, and the last dataSockets receive the data. The first may be one of those.
	sockets     []nativeSocket
	dataSockets int
	readFirst   int // The socket with this index is read before the others.
	// polls has an entry for eventFD, and then one for each socket.
	polls      []unix.PollFd
	moderation moderation
	lanes      *lanes

	wakeMu  sync.Mutex
	eventFD int // A write to it ends a wait. It is -1 once the transport is closed.
}

// nativeSocket is a socket that the native transport reads.
type nativeSocket struct {
	fd    int
	drops uint32 // This is the kernel's running count of drops, as it was last seen.

	direct           bool // It is a listener's direct socket.
	tellsDestination bool // Its datagrams come with the address that they were sent to.
}

// newNative takes over the sockets, also when it fails.
func newNative(c *Conn, sockets []*net.UDPConn, r role) (transport, error) {
	eventFD, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	err = os.NewSyscallError("eventfd", err)
	n := &native{eventFD: eventFD}
	n.watch(eventFD)
	for _, s := range sockets {
		fd, detachErr := detach(s)
		err = errors.Join(err, detachErr)
		n.sockets = append(n.sockets, nativeSocket{fd: fd})
		n.watch(fd)
	}
	if err != nil {
		_ = n.close()
		return nil, err
	}

	n.reader = newReader(&c.link.iface)
	n.writer = newWriter(n.sockets[0].fd, c)
	n.lanes = newLanes(n.fd, c)
	n.dataSockets = 1
	if r == sender {
		n.offload = canSegment(n.fd, c)
		n.sockets[0].tellsDestination = askForDestination(n.fd, c.local.Addr()) == nil
	} else {
		n.prepareListener(c)
	}
	return n, nil
}

func (n *native) watch(fd int) {
	n.polls = append(n.polls, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
}

// prepareListener asks for the count of drops and for receive offload. An older
// kernel that lacks one of them works without it.
func (n *native) prepareListener(c *Conn) {
	if c.direct != nil {
		n.sockets[len(n.sockets)-1].direct = true
		if !c.directOnly {
			n.dataSockets++
		}
	}
	for _, data := range n.sockets[len(n.sockets)-n.dataSockets:] {
		_ = unix.SetsockoptInt(data.fd, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
		if !c.cfg.NoOffload {
			_ = unix.SetsockoptInt(data.fd, unix.SOL_UDP, unix.UDP_GRO, 1)
		}
	}
	n.moderation.pause = pauseFor(c.buffer)
}

// detach closes s and returns a non-blocking descriptor of the same socket.
func detach(s *net.UDPConn) (fd int, err error) {
	fd = -1
	err = withFD(s, func(old int) (err error) {
		fd, err = unix.FcntlInt(uintptr(old), unix.F_DUPFD_CLOEXEC, 0)
		return os.NewSyscallError("fcntl", err)
	})
	return fd, errors.Join(err, s.Close())
}

func (n *native) receive(deadline time.Time) (batch []Datagram, woken bool, err error) {
	paused, err := n.wait(deadline)
	if err != nil {
		return nil, false, err
	}
	woken = n.polls[0].Revents != 0
	if woken {
		var count [8]byte // Reading an eventfd's 64-bit count resets it.
		_, _ = unix.Read(n.eventFD, count[:])
	}

	n.reader.reset()
	socketPolls := n.polls[1:]
	for turn := range n.sockets {
		i := (n.readFirst + turn) % len(n.sockets)
		readable := socketPolls[i].Revents != 0
		unwatched := paused && i >= len(n.sockets)-n.dataSockets
		if !readable && !unwatched {
			continue
		}
		if err := n.reader.read(&n.sockets[i]); err != nil {
			return nil, woken, err
		}
	}
	if n.reader.more {
		// The sockets take turns, or one that fills every batch would starve the others.
		n.readFirst = (n.readFirst + 1) % len(n.sockets)
	}
	n.moderation.observe(time.Now(), len(n.reader.batch), n.reader.more)
	return n.reader.batch, woken, nil
}

// wait polls until the deadline at the latest. It reports whether moderation kept it from watching the data sockets.
func (n *native) wait(deadline time.Time) (paused bool, err error) {
	now := time.Now()
	if now.Before(n.moderation.pausedUntil) {
		allButData := n.polls[:len(n.polls)-n.dataSockets]
		return true, n.poller.poll(allButData, earlier(deadline, n.moderation.pausedUntil))
	}

	// A wait that keeps its processor is the cheaper kind, so waits stay brief while datagrams are coming.
	briefUntil := n.moderation.lastArrival.Add(briefWait)
	if n.poller.keepsProcessor && now.Before(briefUntil) {
		deadline = earlier(deadline, briefUntil)
	}
	return false, n.poller.poll(n.polls, deadline)
}

func (n *native) sendTo(b []byte, to netip.AddrPort) error { return n.sendOne(n.fd, b, to) }

func (n *native) sendDirect(b []byte, to netip.AddrPort) error {
	return n.sendOne(n.sockets[len(n.sockets)-1].fd, b, to)
}

func (n *native) sendBatchTo(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte) {
	return n.lanes.send(b, size, to, from)
}

func (n *native) wake() {
	n.wakeMu.Lock()
	defer n.wakeMu.Unlock()
	if n.eventFD < 0 {
		return
	}
	// The descriptor does not block, so the scheduler need not hear of this call.
	one := uint64(1)
	_, _, _ = unix.RawSyscall(unix.SYS_WRITE, uintptr(n.eventFD), uintptr(unsafe.Pointer(&one)), unsafe.Sizeof(one))
}

func (n *native) close() (err error) {
	n.wakeMu.Lock()
	defer n.wakeMu.Unlock()
	n.eventFD = -1
	if n.lanes != nil {
		n.lanes.close()
	}
	for _, p := range n.polls {
		if p.Fd >= 0 {
			err = errors.Join(err, unix.Close(int(p.Fd)))
		}
	}
	return err
}
