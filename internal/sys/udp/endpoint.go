package udp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

const (
	// awaitEvery is how often a host without a network is looked at.
	awaitEvery = 100 * time.Millisecond
	// followEvery is how often the choice of interface is made again. Listing
	// the interfaces is slow on a host that has hundreds.
	followEvery = 500 * time.Millisecond
)

// Endpoint is a Conn that may be opened before the host's network is ready. One
// goroutine uses it, in the network namespace that it was opened in; any may call Wake.
type Endpoint struct {
	cfg  Config
	open func(Config) (*Conn, error)
	conn atomic.Pointer[Conn]

	settled  bool      // The Endpoint stays on its interface for good.
	followAt time.Time // Follow does nothing before then.
	warned   bool      // The log has told of an ambiguous choice.
}

// Await calls open, which is Dial or Listen, until there is a network for it, and
// logs the choice of interface. It gives up when ctx ends, or at the deadline
// unless that is the zero time.
func Await(ctx context.Context, cfg Config, open func(Config) (*Conn, error), deadline time.Time) (*Endpoint, error) {
	cfg, err := cfg.checked()
	if err != nil {
		return nil, err
	}

	e := &Endpoint{cfg: cfg, open: open}
	conn, err := open(cfg)
	if errors.Is(err, errNoNetwork) {
		cfg.Log.Warn("waiting, since " + err.Error())
		conn, err = e.retry(ctx, err, deadline)
	}
	if err != nil {
		return nil, err
	}
	conn.chosen.log(cfg)
	e.conn.Store(conn)

	group := cfg.Group.Addr()
	userChose := cfg.Interface != "" || group.Zone() != ""
	e.settled = userChose || !group.IsMulticast()
	e.followAt = time.Now().Add(followEvery)
	return e, nil
}

// retry opens the Conn once that is possible. err is why it was not at first.
func (e *Endpoint) retry(ctx context.Context, err error, deadline time.Time) (conn *Conn, _ error) {
	// Two interfaces may get their addresses just before the route that decides between them.
	for errors.Is(err, errNoNetwork) || e.ambiguous(err) {
		if !deadline.IsZero() && time.Now().After(deadline) {
			return nil, fmt.Errorf("gave up waiting: %w", err)
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("%w while %w", failure.Interrupted(ctx), err)
		case <-time.After(awaitEvery):
		}
		conn, err = e.open(e.cfg)
	}
	return conn, err
}

// ambiguous reports whether err asks the user to choose, and logs the first that does.
func (e *Endpoint) ambiguous(err error) bool {
	if !errors.As(err, new(*failure.OptionError)) {
		return false
	}
	if !e.warned {
		e.warned = true
		e.cfg.Log.Warn(err.Error())
	}
	return true
}

// Conn returns the present Conn, which is valid until the next Follow.
func (e *Endpoint) Conn() *Conn { return e.conn.Load() }

// Wake makes the current or the next Receive of the present Conn return at once.
func (e *Endpoint) Wake() { e.Conn().Wake() }

// Close closes the present Conn.
func (e *Endpoint) Close() error { return e.Conn().Close() }

// Settle keeps the Endpoint on its interface for good, now that it has found the other
// end there. It has no effect on an interface that can reach only this host.
func (e *Endpoint) Settle() {
	if !e.Conn().chosen.isolated {
		e.settled = true
	}
}

// Follow moves to the interface that would be chosen now, and reports whether
// that is another. Call it often, but not during a transfer.
func (e *Endpoint) Follow(now time.Time) (moved bool, err error) {
	if e.settled || now.Before(e.followAt) {
		return false, nil
	}
	e.followAt = now.Add(followEvery)

	present := &e.Conn().chosen
	next, err := chooseInterface(e.cfg, listener)
	switch {
	case err != nil:
		e.ambiguous(err)
		return false, nil
	case next.iface.Index == present.iface.Index && next.iface.Name == present.iface.Name:
		present.isolated = next.isolated
		return false, nil
	case next.isolated:
		return false, nil
	case next.iface.Flags&net.FlagPointToPoint != 0 && !e.cfg.Toward.IsValid():
		return false, nil // A VPN that takes the default route is no better way to the LAN.
	}

	if err := e.moveTo(next.iface.Name); err != nil {
		return false, err
	}
	choice{iface: next.iface, reason: next.reason}.log(e.cfg)
	return true, nil
}

// moveTo replaces the Conn with one on the named interface.
func (e *Endpoint) moveTo(name string) error {
	old := e.Conn()
	e.cfg.Log.Info("the network has changed; leaving an interface", slog.String("name", old.Interface()))
	_ = old.Close() // Closing comes first, since a sender needs its port again.

	cfg := e.cfg
	cfg.Interface = name
	conn, err := e.open(cfg)
	if err != nil {
		return err
	}
	e.conn.Store(conn)
	return nil
}
