package udp

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

const (
	// EthernetHeader is the part of Conn.Overhead that an MTU does not count.
	EthernetHeader = 14

	ipv4Header = 20
	ipv6Header = 40
	udpHeader  = 8

	// maxPayload is what one datagram, or one offloaded batch, can hold.
	maxPayload = math.MaxUint16 - ipv6Header - udpHeader
)

// stallLimit bounds how long Send waits for a queue that does not move. Tests
// shorten it.
var stallLimit = 2 * time.Second

// Datagram is one received datagram.
type Datagram struct {
	Data []byte
	From netip.AddrPort
	// To is the address of this host that the datagram was sent to. Only a
	// sender's Conn fills it in, and only where the system can tell.
	To netip.Addr
	// Direct says that the datagram came to the direct socket; see Config.Toward.
	Direct bool
	// Drops is the number of datagrams that this socket lost just before this
	// one because its buffer was full. The kernel counts a coalesced batch as
	// one, so under receive offload this is an upper estimate. The portable
	// path reports none.
	Drops uint32
}

// transport moves datagrams, in the Linux way or in the portable one.
type transport interface {
	// receive waits until datagrams arrive, wake is called or the deadline
	// passes. woken reports that it has used up a wake.
	receive(deadline time.Time) (batch []Datagram, woken bool, err error)
	// wake is safe from any goroutine, also after close.
	wake()
	// send transmits b to the group as datagrams of size bytes.
	send(b []byte, size int) error
	// sendTo drops the datagram if there is no room for it.
	sendTo(b []byte, to netip.AddrPort) error
	// sendDirect is sendTo from the direct socket.
	sendDirect(b []byte, to netip.AddrPort) error
	// sendBatchTo transmits b to one host as datagrams of size bytes, as Conn.SendBatchTo does.
	sendBatchTo(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte)
	// queued returns about how many bytes that were sent are still in the host.
	// It is safe from any goroutine, until close.
	queued() uint64
	close() error
}

// Conn is a sender's or a receiver's end of a group. One goroutine calls
// Receive, Subnets and the methods that send; any may call the rest. Receive, Send,
// SendTo and SendDirect do not allocate.
type Conn struct {
	cfg     Config
	chosen  choice
	local   netip.AddrPort
	mtu     int
	buffer  int // The system granted this many bytes of receive buffer.
	io      transport
	link    *link
	members *membership // It is nil unless the Conn listens to a multicast group.

	direct     *net.UDPConn // This is the direct socket, or nil. Once there is a transport, it owns the socket.
	directOnly bool         // The listener could not open the group, and has only the direct socket.
	subnets    subnetCache

	inUse     sync.Mutex // It keeps Close from freeing descriptors during another call.
	closed    atomic.Bool
	nextCheck time.Time // The link and the membership are looked after then.
	// pendingDrops were reported with datagrams that fromSource removed. They go with the next that it keeps.
	pendingDrops uint32
}

// Receive returns the next batch of datagrams, which the caller may read and
// write until the next call. At the deadline, or after Wake, it returns what
// has arrived, which may be nothing. A past deadline polls once; the zero time
// waits for ever.
//
// Receive also watches the link and renews the membership, so call it at
// least every few seconds.
func (c *Conn) Receive(deadline time.Time) ([]Datagram, error) {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	for !c.closed.Load() {
		if err := c.maintain(time.Now()); err != nil {
			return nil, err
		}
		until := c.nextCheck
		if !deadline.IsZero() {
			until = earlier(until, deadline)
		}
		batch, woken, err := c.io.receive(until)
		if err != nil {
			return nil, fmt.Errorf("receive on %s: %w", c.Interface(), err)
		}

		batch = c.fromSource(batch)
		if c.members != nil {
			c.members.noteSenders(batch)
		}
		if len(batch) > 0 || woken || hasPassed(deadline) {
			return batch, nil
		}
	}
	return nil, net.ErrClosed
}

// hasPassed reports whether a deadline has come. The zero time never does.
func hasPassed(deadline time.Time) bool {
	return !deadline.IsZero() && !time.Now().Before(deadline)
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// maintain does the periodic work that is due.
func (c *Conn) maintain(now time.Time) error {
	if now.Before(c.nextCheck) {
		return nil
	}
	c.nextCheck = now.Add(checkEvery)

	cameBack, err := c.link.check()
	if err != nil {
		return err
	}
	if c.members != nil && c.link.carrier {
		c.members.maintain(now, cameBack)
	}
	return nil
}

// fromSource removes the datagrams of other senders than Config.Source. The
// kernel does not for unicast, nor when another program has joined the group.
func (c *Conn) fromSource(batch []Datagram) []Datagram {
	if !c.cfg.Source.IsValid() {
		return batch
	}
	kept := batch[:0]
	for _, d := range batch {
		c.pendingDrops += d.Drops
		if d.Direct || d.From.Addr().WithZone("") == c.cfg.Source {
			d.Drops = c.pendingDrops
			c.pendingDrops = 0
			kept = append(kept, d)
		}
	}
	return kept
}

// Wake makes the current or the next Receive return at once.
func (c *Conn) Wake() { c.io.wake() }

// Send transmits b to the group as datagrams of size bytes, of which the last
// may be shorter. It waits while the host's queue is full, and keeps that
// queue short enough that a shaping qdisc has no cause to drop.
func (c *Conn) Send(b []byte, size int) error {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	switch {
	case c.closed.Load():
		return net.ErrClosed
	case len(b) == 0:
		return nil
	case size < 1:
		return fmt.Errorf("cannot send datagrams of %d bytes", size)
	}

	size = min(size, len(b))
	if size > c.MaxDatagram() {
		return c.cfg.Labels.Errorf("a datagram of %d bytes does not fit %s: use {MTU} %d or less",
			size, c.Interface(), c.mtu)
	}

	err := c.io.send(b, size)
	if err == nil || isTransient(err) {
		c.link.noteSend(err)
	}
	return c.explainSend(err, size)
}

// explainSend words the result of sending datagrams of size bytes to the group.
func (c *Conn) explainSend(err error, size int) error {
	to := c.cfg.Group
	switch {
	case err == nil:
		return nil
	case isTransient(err):
		return fmt.Errorf("send to %s: %w: %w", to, ErrLinkDown, err)
	case errors.Is(err, errTooLong):
		advice := c.cfg.Labels.Errorf("a datagram of %d bytes does not fit the path to %s: lower {MTU}", size, to)
		return failure.Mark(advice, err)
	}
	return fmt.Errorf("send to %s: %w", to, err)
}

// SendTo transmits one datagram without waiting; it is lost if the host's
// queue is full. Each listener sends from a port of its own, and hears what
// is sent back to it.
func (c *Conn) SendTo(b []byte, to netip.AddrPort) error {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	to = unmapped(to)
	switch {
	case c.closed.Load():
		return net.ErrClosed
	case !to.IsValid() || to.Addr().Is4() != c.local.Addr().Is4():
		return fmt.Errorf("cannot send to %s from a socket for %s", to, c.cfg.Group)
	}
	return explainSendTo(c.io.sendTo(b, to), to)
}

// explainSendTo words the result of sending one datagram. The address came from the network.
// Whatever is wrong with it (port 0, no route, a firewall) leaves the Conn usable.
func explainSendTo(err error, to netip.AddrPort) error {
	if err != nil {
		return fmt.Errorf("send to %s: %w: %w", to, ErrLinkDown, err)
	}
	return nil
}

// MaxDatagram is the largest payload that travels without IP fragments, as
// far as this host knows.
func (c *Conn) MaxDatagram() int { return min(c.mtu+EthernetHeader-c.Overhead(), maxPayload) }

// Overhead is the size of a datagram's Ethernet, IP and UDP headers.
func (c *Conn) Overhead() int {
	if c.cfg.Group.Addr().Is4() {
		return EthernetHeader + ipv4Header + udpHeader
	}
	return EthernetHeader + ipv6Header + udpHeader
}

// Interface is the name of the interface in use, or "any" for a listener on
// the unspecified address.
func (c *Conn) Interface() string { return c.link.iface.Name }

// Host returns text that tells this host from others, clones of its disk
// included, and that outlasts a restart and a change of address.
func (c *Conn) Host() string { return c.chosen.hostID }

// LocalAddr is the address that SendTo sends from. For a unicast listener it
// is Config.Group, with the port that the system chose if that was 0.
func (c *Conn) LocalAddr() netip.AddrPort { return c.local }

// Close leaves the group and ends a Receive in progress. Later calls return
// net.ErrClosed.
func (c *Conn) Close() error {
	if c.closed.Swap(true) {
		return net.ErrClosed
	}
	c.io.wake()
	c.inUse.Lock()
	defer c.inUse.Unlock()
	return c.release()
}

// release frees whatever has been opened so far.
func (c *Conn) release() error {
	var err error
	if c.members != nil {
		err = c.members.close()
	}
	if c.io != nil {
		err = errors.Join(err, c.io.close())
	}
	return errors.Join(err, c.link.control.Close())
}
