package lan

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

const (
	// Link is the name of every host's interface.
	Link = "lan0"
	// Downlink is the name of a gateway's second interface, which is on the segment behind it.
	Downlink = "lan1"
	// MaxReceivers is as many as fit a segment's /24.
	MaxReceivers = 244

	defaultMTU = 1500

	// A host's number is the last part of its addresses.
	senderNumber        = 1
	firstReceiverNumber = 11

	// A link change normally shows within a few polls. The timeout is only reached if it never will.
	pollInterval = time.Millisecond
	pollTimeout  = 10 * time.Second
)

// Config describes a LAN.
type Config struct {
	Receivers int
	// MTU is that of every link; 0 means 1500.
	MTU int
	// Offload lets a batch sent with UDP_SEGMENT cross the LAN as one packet.
	// That is much faster, but one drop then erases the whole batch. Without it
	// the sender's link carries single datagrams, as a wire does.
	Offload bool
}

// LAN is a switch and its hosts. Its methods and theirs are safe for concurrent use, Close and
// AddSegment apart.
type LAN struct {
	// Sender is 10.77.0.1 and fd77::1.
	Sender *Host
	// Receivers are 10.77.0.11 and fd77::11, 10.77.0.12 and fd77::12, and so on.
	// Those of further segments follow.
	Receivers []*Host
	// Switch holds a bridge for each segment, br0 first, and a port for each host.
	Switch *Namespace

	config     Config
	thread     chan func() // takes work for the LAN's own OS thread
	namespaces []*Namespace
	segments   int
	closed     sync.Once
}

// New builds a LAN and returns once it carries packets.
func New(c Config) (*LAN, error) {
	if err := checkReceivers(c.Receivers); err != nil {
		return nil, err
	}
	c.MTU = cmp.Or(c.MTU, defaultMTU)
	l := &LAN{config: c, thread: make(chan func())}

	// Commands are started from this thread, and the kernel kills them when it ends.
	goOnOwnThread(func() {
		for f := range l.thread {
			f()
		}
	})

	if err := l.build(); err != nil {
		l.Close()
		return nil, fmt.Errorf("building a private LAN: %w", err)
	}
	return l, nil
}

func checkReceivers(n int) error {
	if n < 0 || n > MaxReceivers {
		return fmt.Errorf("a private LAN holds at most %d receivers, not %d", MaxReceivers, n)
	}
	return nil
}

func (l *LAN) build() (err error) {
	l.Switch, err = l.newNamespace()
	if err != nil {
		return err
	}
	// The switch sends no packets of its own, and does not pass frames through iptables.
	l.Switch.trySysctl("ipv6/conf/default/disable_ipv6", "1")
	l.Switch.trySysctl("bridge/bridge-nf-call-iptables", "0")
	l.Switch.trySysctl("bridge/bridge-nf-call-ip6tables", "0")

	first, err := l.newSegment()
	if err != nil {
		return err
	}
	l.Sender, err = first.newHost("tx", senderNumber)
	if err != nil {
		return err
	}
	first.Gateway = l.Sender
	return first.addReceivers(l.config.Receivers)
}

func (l *LAN) linkAttrs(name string) netlink.LinkAttrs {
	a := netlink.NewLinkAttrs()
	a.Name = name
	a.MTU = l.config.MTU
	return a
}

// onThread runs f on the LAN's own thread.
func (l *LAN) onThread(f func() error) error {
	done := make(chan error)
	l.thread <- func() { done <- f() }
	return <-done
}

func (l *LAN) newNamespace() (*Namespace, error) {
	n := &Namespace{lan: l}
	err := l.onThread(func() (err error) {
		n.handle, err = netns.New()
		if err != nil {
			return fmt.Errorf("making a network namespace: %w", err)
		}
		n.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		if err != nil {
			return errors.Join(err, n.handle.Close())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	l.namespaces = append(l.namespaces, n)
	return n, nil
}

// Close removes the LAN and kills the commands still running in it. A namespace
// lasts for as long as a socket opened through Do stays open.
func (l *LAN) Close() {
	l.closed.Do(func() {
		for _, n := range l.namespaces {
			n.close()
		}
		close(l.thread)
	})
}

// await polls until ready, since the kernel applies link changes in the background.
func await(what string, ready func() (bool, error)) error {
	deadline := time.Now().Add(pollTimeout)
	for time.Now().Before(deadline) {
		if ok, err := ready(); ok || err != nil {
			return err
		}
		time.Sleep(pollInterval)
	}
	return fmt.Errorf("timed out waiting for %s", what)
}
