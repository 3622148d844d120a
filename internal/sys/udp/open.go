package udp

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// role says which end of a group a Conn is.
type role uint8

const (
	sender role = iota
	listener
)

// Dial opens a sender's end: it sends to the group from a port of its own, and
// hears what receivers send to that port.
func Dial(cfg Config) (*Conn, error) {
	group := cfg.Group.Addr()
	incomplete := group.Unmap().IsUnspecified() || cfg.Group.Port() == 0
	if group.IsValid() && incomplete {
		return nil, failure.Option(cfg.Labels,
			"cannot send to {Group} %s: give a multicast group or a receiver's address, and its port", cfg.Group)
	}
	cfg.Source = netip.Addr{}
	cfg.Toward = netip.AddrPort{}
	return open(cfg, sender, (*Conn).dial)
}

// Listen opens a receiver's end. It joins a multicast group, which any number
// of listeners on a host may share, or binds a unicast address.
func Listen(cfg Config) (*Conn, error) {
	if cfg.Toward.IsValid() {
		return open(cfg, listener, (*Conn).listenDirect)
	}
	return open(cfg, listener, (*Conn).listen)
}

// listen opens the sockets with which a listener hears the group.
func (c *Conn) listen() error {
	if c.cfg.Group.Addr().IsMulticast() {
		return c.join()
	}
	return c.bind()
}

// open chooses an interface, and has openSockets complete a Conn on it.
func open(cfg Config, r role, openSockets func(*Conn) error) (*Conn, error) {
	cfg, err := cfg.checked()
	if err != nil {
		return nil, err
	}
	chosen, err := chooseInterface(cfg, r)
	if err != nil {
		return nil, err
	}
	group := scoped(cfg.Group.Addr(), &chosen.iface)
	cfg.Group = netip.AddrPortFrom(group, cfg.Group.Port())

	control, err := ephemeral(group)
	if err != nil {
		return nil, err
	}
	c := &Conn{
		cfg:    cfg,
		chosen: chosen,
		mtu:    chosen.iface.MTU,
		link:   &link{iface: chosen.iface, control: control, log: cfg.Log, carrier: true},
	}
	if err := openSockets(c); err != nil {
		_ = c.release()
		return nil, err
	}
	return c, nil
}

// dial opens a sender's socket.
func (c *Conn) dial() error {
	group := c.cfg.Group.Addr()
	iface := &c.link.iface
	from := unspecified(group)
	if group.IsMulticast() && group.Is4() && iface.Flags&net.FlagLoopback != 0 {
		// Left to itself, Linux would send from another interface's address.
		from = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}

	s, err := c.bindSender(from)
	if err != nil {
		return err
	}
	if err := c.prepareSender(s); err != nil {
		_ = s.Close()
		return fmt.Errorf("send to %s on %s: %w", c.cfg.Group, iface.Name, err)
	}
	c.buffer = growReceiveBuffer(s, feedbackBuffer)
	c.mtu = min(c.mtu, routeMTU(c.cfg.Group, iface))
	return c.start(sender, s)
}

// bindSender opens the socket that a sender sends from and hears reports on.
func (c *Conn) bindSender(from netip.Addr) (*net.UDPConn, error) {
	port := c.cfg.Group.Port() + 1 // After the last port comes 0, which is any.
	if c.cfg.Port != nil {
		port = *c.cfg.Port
	}
	s, err := listenUDP(netip.AddrPortFrom(from, port))
	if err == nil {
		if port != 0 {
			sharePort(s, from)
		}
		return s, nil
	}

	labels := c.cfg.Labels
	switch {
	case c.cfg.Port == nil:
		notice := labels.Sprintf("the usual port for reports is not free, " +
			"so a firewall that admits only that one will keep receivers out; choose one with {Port}")
		c.cfg.Log.Info(notice, slog.Int("port", int(port)))
		return listenUDP(netip.AddrPortFrom(from, 0))
	case errors.Is(err, errAddressInUse):
		advice := labels.Errorf("another program holds UDP port %d: stop it, or choose another {Port}", port)
		return nil, failure.Mark(advice, err)
	}
	return nil, labels.Errorf("{Port} %d: %w", port, err)
}

func (c *Conn) prepareSender(s *net.UDPConn) error {
	group := c.cfg.Group.Addr()
	if err := errors.Join(s.SetWriteBuffer(sendBuffer), forbidFragments(s, group)); err != nil {
		return err
	}
	if !group.IsMulticast() {
		return nil
	}

	m := multicastOptions(s, group)
	if err := m.SetMulticastInterface(&c.link.iface); err != nil {
		return err
	}
	if err := m.SetMulticastLoopback(true); err != nil {
		return err
	}
	return m.setHops(c.cfg.TTL)
}

// bind opens a unicast listener's socket.
func (c *Conn) bind() error {
	s, err := listenUDP(c.cfg.Group)
	if err != nil {
		return c.explainBind(err)
	}
	c.sizeReceiveBuffer(s)
	return c.start(listener, s)
}

// join opens a multicast listener's sockets: data hears the group, member holds
// the membership, and own has the port that reports are sent from.
func (c *Conn) join() (err error) {
	var data, member, own *net.UDPConn
	defer func() {
		if err != nil {
			closeAll(data, member, own)
		}
	}()

	group := c.cfg.Group.Addr()
	if c.cfg.native() {
		data, err = listenGroup(c.cfg.Group, &c.link.iface)
		if err != nil {
			return c.explainBind(err)
		}
		member, err = ephemeral(group)
		if err != nil {
			return err
		}
	} else {
		data, err = listenWildcard(c.cfg.Group, &c.link.iface)
		if err != nil {
			return c.explainBind(err)
		}
		member = data
	}
	own, err = ephemeral(group)
	if err != nil {
		return err
	}

	c.sizeReceiveBuffer(data)
	c.members, err = joinGroup(c.cfg, c.link, member, member != data)
	if err != nil {
		return err
	}
	return c.start(listener, own, data)
}

// closeAll closes the sockets that are not nil, after a failure that matters more than any of theirs.
func closeAll(sockets ...*net.UDPConn) {
	for _, s := range sockets {
		if s != nil {
			_ = s.Close()
		}
	}
}

// start hands the sockets to a transport. The first has the Conn's unicast
// address; a second, if there is one, hears the multicast group. The direct
// socket, if there is one, is added as the last.
func (c *Conn) start(r role, sockets ...*net.UDPConn) (err error) {
	if c.direct != nil {
		sockets = append(sockets, c.direct)
	}
	c.local = sockets[0].LocalAddr().(*net.UDPAddr).AddrPort()
	if c.cfg.native() {
		c.io, err = newNative(c, sockets, r)
		if err != nil {
			return err
		}
	} else {
		c.io = newPortable(c, sockets, r)
	}
	c.cfg.Log.Debug("socket open",
		slog.String("local", c.local.String()), slog.Int("mtu", c.mtu), slog.Int("buffer", c.buffer))
	return nil
}

// explainBind words a listener's failure to bind the group's address.
func (c *Conn) explainBind(err error) error {
	if !errors.Is(err, errAddressInUse) {
		return err
	}
	advice := c.cfg.Labels.Errorf("another program holds %s: stop it, or choose another port with {Group}", c.cfg.Group)
	return failure.Mark(advice, err)
}

func listenUDP(at netip.AddrPort) (*net.UDPConn, error) {
	return net.ListenUDP(network(at.Addr()), net.UDPAddrFromAddrPort(at))
}

// ephemeral opens a socket of a's family on any address and port.
func ephemeral(a netip.Addr) (*net.UDPConn, error) {
	return listenUDP(netip.AddrPortFrom(unspecified(a), 0))
}
