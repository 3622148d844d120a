package udp

import (
	"errors"
	"log/slog"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

// maxLanes bounds the descriptors that requests from the network can use up. Beyond
// it, the lane that has been idle longest is closed. Tests lower it.
var maxLanes = 256

// A socket that is bound to a multicast address sends from the address that the route
// gives, and receives only that group. These two are reserved (RFC 5771 and RFC 4291)
// and nobody joins them, so what comes to the sender's port still reaches the sender's socket.
var (
	unusedIPv4Group = netip.MustParseAddr("224.0.0.0")
	unusedIPv6Group = netip.MustParseAddr("ff0e::")
)

// lanes sends to single hosts, through a socket for each that shares the sender's port.
//
// A datagram counts against its socket's send buffer until it has left the host. Those
// for a host that is switched off wait three seconds for its hardware address, and
// Linux keeps as many as fill a whole buffer (unres_qlen_bytes). On a shared socket,
// they would stop everything else meanwhile, and so would those for a slow interface.
type lanes struct {
	senderFD int
	conn     *Conn
	byHost   map[netip.Addr]*lane
	batches  uint64 // It counts the batches, and serves as the clock for lane.lastUsed.
	out      outgoing
}

// lane is the way to one host.
type lane struct {
	fd       int
	lastUsed uint64
	probed   bool // The value of offload has been decided.
	offload  bool // A message may hold several datagrams.
	slots    int  // A call takes at most this many messages.
	logged   bool // The log has told of a failure.
}

func newLanes(senderFD int, c *Conn) *lanes {
	return &lanes{senderFD: senderFD, conn: c, byHost: map[netip.Addr]*lane{}}
}

// send transmits what the host's lane takes without waiting. It returns the rest if there
// is no room for it, and drops it after any other failure.
func (ls *lanes) send(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte) {
	l := ls.laneTo(to.Addr())
	if len(b) > size && !l.probed {
		l.probed = true
		l.offload = ls.canSegment(to.Addr())
	}

	ls.out.address(to, from, &ls.conn.link.iface)
	rest, err := l.send(&ls.out, b, size)
	if errors.Is(err, unix.EAGAIN) {
		return rest
	}
	if err != nil && !l.logged {
		l.logged = true
		ls.conn.cfg.Log.Debug("packets for one host are lost here", slog.Any("host", to), slog.Any("error", err))
	}
	return nil
}

// canSegment reports whether the lane to a host should start with segmentation offload.
func (ls *lanes) canSegment(host netip.Addr) bool {
	if ls.conn.cfg.NoOffload || !kernelSegments(ls.senderFD) {
		return false
	}
	index := routeInterface(host)
	return index == 0 || !hasQdisc(index, lossyQdisc)
}

// laneTo returns a host's lane, which it opens if need be.
func (ls *lanes) laneTo(host netip.Addr) *lane {
	l := ls.byHost[host]
	if l == nil {
		if len(ls.byHost) >= maxLanes {
			ls.remove(ls.idlest())
		}
		fd, err := ls.openSocket()
		if err != nil {
			ls.conn.cfg.Log.Debug("cannot open a socket for one host; using the group's", slog.Any("error", err))
			fd = ls.senderFD
		}
		l = &lane{fd: fd, slots: writeSlots}
		ls.byHost[host] = l
	}
	ls.batches++
	l.lastUsed = ls.batches
	return l
}

// openSocket opens a socket that sends from the sender's port, and receives nothing.
func (ls *lanes) openSocket() (int, error) {
	local := ls.conn.local
	unused := unusedIPv6Group
	if local.Addr().Is4() {
		unused = unusedIPv4Group
	}
	family, at := sockaddr(netip.AddrPortFrom(unused, local.Port()), &anyInterface)
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, os.NewSyscallError("socket", err)
	}

	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer),
		allowFragmentsOn(fd, unused),
		reuseAddress(ls.senderFD),
		reuseAddress(fd),
		unix.Bind(fd, at))
	if err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	return fd, nil
}

// idlest returns the host whose lane has gone unused for longest.
func (ls *lanes) idlest() (host netip.Addr) {
	oldest := ls.batches
	for h, l := range ls.byHost {
		if l.lastUsed <= oldest {
			host = h
			oldest = l.lastUsed
		}
	}
	return host
}

func (ls *lanes) remove(host netip.Addr) {
	if fd := ls.byHost[host].fd; fd != ls.senderFD {
		_ = unix.Close(fd) // What it has queued still leaves.
	}
	delete(ls.byHost, host)
}

func (ls *lanes) close() {
	for host := range ls.byHost {
		ls.remove(host)
	}
}

// send transmits b, and gives up offload if that is what fails. It does on a path
// with a smaller MTU, since the kernel fragments only single datagrams.
// After an error it returns what it has not sent.
func (l *lane) send(out *outgoing, b []byte, size int) (rest []byte, err error) {
	segments := 1
	if l.offload {
		segments = segmentsFor(len(b), size)
	}
	rest, err = l.transmit(out, b, size, segments)
	if segments == 1 || !isOneOf(err, offloadErrors) {
		return rest, err
	}
	rest, err = l.transmit(out, rest, size, 1)
	if !isOneOf(err, offloadErrors) {
		l.offload = false
	}
	return rest, err
}

// transmit sends b in messages of that many datagrams each. After an error it returns what it has not sent.
func (l *lane) transmit(out *outgoing, b []byte, size, segments int) (rest []byte, err error) {
	for len(b) > 0 {
		sentBytes, errno := out.send(l.fd, b, size, segments, l.slots)
		switch errno {
		case 0:
			b = b[sentBytes:]
		case errFirewall:
			// The rule may drop only some packets, so it is shown them one by one, as in writer.transmit.
			dropped := min(len(b), segments*size)
			b = b[dropped:]
			l.offload = false
			l.slots = 1
			segments = 1
		default:
			return b, errno
		}
	}
	return nil, nil
}
