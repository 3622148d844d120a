package udp

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"
)

const (
	// portableBatch is the most datagrams in one batch.
	portableBatch = 32
	// portableBuffers lets the readers fill one batch while the caller holds another.
	portableBuffers = 2 * portableBatch
	// portableBufferSize holds any UDP datagram.
	portableBufferSize = 1 << 16

	// The net package has no write that never waits, so sendTo waits for sendToTimeout.
	// A write makes no attempt once its deadline has passed, as one so short may on
	// a busy host, so sendTo tries up to sendToAttempts times.
	sendToTimeout  = time.Millisecond
	sendToAttempts = 3
	// queueFullRetry is the wait after a write that found the interface's queue
	// full. The BSDs fail such a write, where Linux waits.
	queueFullRetry = 200 * time.Microsecond
)

// portable is the transport that needs no more than the net package: a
// goroutine reads each socket, and datagrams are written one by one.
type portable struct {
	sockets []*net.UDPConn // The first socket sends, and the last may be the direct one.
	group   netip.AddrPort
	link    *link
	source  sourceOption

	// A buffer goes from free to a reader, then to arrived, then to lent, and back to free.
	free    chan []byte
	arrived chan Datagram
	failed  chan error
	woken   chan struct{}
	done    chan struct{}
	readers sync.WaitGroup

	timer *time.Timer
	batch []Datagram
	lent  [][]byte // These buffers are behind batch, which the caller may reorder.
}

func newPortable(c *Conn, sockets []*net.UDPConn, r role) *portable {
	p := &portable{
		sockets: sockets,
		group:   c.cfg.Group,
		link:    c.link,
		free:    make(chan []byte, portableBuffers),
		arrived: make(chan Datagram, portableBuffers),
		failed:  make(chan error, len(sockets)),
		woken:   make(chan struct{}, 1),
		done:    make(chan struct{}),
		timer:   time.NewTimer(0),
		batch:   make([]Datagram, 0, portableBatch),
		lent:    make([][]byte, 0, portableBatch),
	}
	for range cap(p.free) {
		p.free <- make([]byte, portableBufferSize)
	}
	for _, s := range sockets {
		var destinations destinationReader
		if r == sender {
			destinations = readDestinations(s, c.local.Addr())
		}
		direct := s == c.direct
		p.readers.Go(func() { p.read(s, direct, &destinations) })
	}
	return p
}

func (p *portable) read(s *net.UDPConn, direct bool, destinations *destinationReader) {
	for {
		select {
		case <-p.done:
			return
		case b := <-p.free:
			d, err := destinations.read(s, b)
			if err != nil {
				p.failed <- err
				return
			}
			d.Direct = direct
			p.arrived <- d
		}
	}
}

func (p *portable) receive(deadline time.Time) (batch []Datagram, woken bool, err error) {
	for _, b := range p.lent {
		p.free <- b[:cap(b)]
	}
	p.batch = p.batch[:0]
	p.lent = p.lent[:0]

	if len(p.arrived) == 0 {
		p.timer.Reset(time.Until(deadline))
		select {
		case d := <-p.arrived:
			p.lend(d)
		case <-p.woken:
			woken = true
		case err = <-p.failed:
			return nil, false, err
		case <-p.timer.C:
		}
		p.timer.Stop()
	}
	for len(p.arrived) > 0 && len(p.batch) < portableBatch {
		p.lend(<-p.arrived)
	}
	return p.batch, woken, nil
}

func (p *portable) lend(d Datagram) {
	p.batch = append(p.batch, d)
	p.lent = append(p.lent, d.Data)
}

func (p *portable) wake() {
	select {
	case p.woken <- struct{}{}:
	default:
	}
}

func (p *portable) send(b []byte, size int) error {
	for len(b) > 0 {
		n := min(size, len(b))
		err := write(p.sockets[0], b[:n], nil, p.group, stallLimit)
		switch {
		case errors.Is(err, errFirewall):
			p.link.noteRefused(n)
		case err != nil:
			return err
		}
		b = b[n:]
	}
	return nil
}

func (p *portable) sendTo(b []byte, to netip.AddrPort) error {
	return ignoreStall(writeBriefly(p.sockets[0], b, nil, to))
}

func (p *portable) sendDirect(b []byte, to netip.AddrPort) error {
	return ignoreStall(writeBriefly(p.sockets[len(p.sockets)-1], b, nil, to))
}

// sendBatchTo uses the group's socket. Of the systems that this runs on, only Linux
// forbids that socket fragments, or counts what waits for a neighbour against its buffer.
func (p *portable) sendBatchTo(b []byte, size int, to netip.AddrPort, from netip.Addr) (unsent []byte) {
	s := p.sockets[0]
	_ = allowFragments(s, to.Addr())
	defer func() { _ = forbidFragments(s, to.Addr()) }()

	control := p.source.control(from)
	for datagram := range slices.Chunk(b, size) {
		err := writeBriefly(s, datagram, control, to)
		if err != nil && !errors.Is(err, errFirewall) {
			break // The rest would fare no better, and this call has waited for room already.
		}
	}
	return nil
}

func ignoreStall(err error) error {
	if errors.Is(err, errStalled) {
		return nil
	}
	return err
}

// writeBriefly sends one datagram, and waits for room as little as the net package allows.
func writeBriefly(s *net.UDPConn, b, control []byte, to netip.AddrPort) error {
	for range sendToAttempts {
		if err := write(s, b, control, to, sendToTimeout); !errors.Is(err, errStalled) {
			return err
		}
	}
	return errStalled
}

// write sends one datagram with its control messages, if any, waiting up to timeout for room.
func write(s *net.UDPConn, b, control []byte, to netip.AddrPort, timeout time.Duration) error {
	if err := s.SetWriteDeadline(time.Now().Add(timeout)); err != nil {
		return err
	}
	for {
		var err error
		if len(control) == 0 {
			_, err = s.WriteToUDPAddrPort(b, to)
		} else {
			_, _, err = s.WriteMsgUDPAddrPort(b, control, to)
		}
		switch {
		case errors.Is(err, errQueueFull):
			time.Sleep(queueFullRetry)
		case errors.Is(err, os.ErrDeadlineExceeded):
			return errStalled
		default:
			return err
		}
	}
}

func (p *portable) close() (err error) {
	close(p.done)
	for _, s := range p.sockets {
		err = errors.Join(err, s.Close())
	}
	p.readers.Wait()
	return err
}
