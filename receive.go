package rlncast

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"log/slog"
	"math"
	"net/netip"
	"runtime"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/engine/rx"
	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Receive waits for one transfer, stores it, and returns when it is over.
//
// The error is nil only if the copy matches the sender's digest. The result is
// filled in whether or not the transfer succeeded, and is zero if none began.
// When ctx ends, Receive tells the sender and returns an error that matches the
// context's.
func Receive(ctx context.Context, to Destination, opts ReceiveOptions) (Received, error) {
	destination, cfg, err := opts.engineFor(to)
	if err != nil {
		return Received{}, exported(err)
	}
	result, err := rx.Receive(ctx, destination, cfg)
	return Received(result), exported(err)
}

// Serve stores transfers, several at a time, and tells opts.OnDone of each. A
// transfer that fails does not end it. The destination comes from [ToFolder] or
// [ToFunc], since a device or a writer holds only one transfer.
//
// Serve always returns an error: one that matches the context's once ctx has
// ended, or else the reason why this host cannot receive.
func Serve(ctx context.Context, to Destination, opts ReceiveOptions) error {
	destination, cfg, err := opts.engineFor(to)
	if err != nil {
		return exported(err)
	}
	return exported(rx.Serve(ctx, destination, cfg))
}

// ReceiveOptions adjust [Receive], [Serve] and [List]. The zero value takes
// what any sender without a key offers to the default group.
type ReceiveOptions struct {
	// Group is an IPv4 or IPv6 multicast group, or this host's own address.
	// The default is 239.255.76.67:7667.
	Group netip.AddrPort
	// Interface is a network interface's name or address. By default the routes decide.
	Interface string
	// Key admits only senders that have it. Without one, anyone on the network can send.
	Key *wire.Key
	// Trust admits only what one of these keys has signed. See [ReadTrust].
	Trust []ed25519.PublicKey
	// From is a sender to ask directly, as HOST or HOST:PORT. Only its transfers are
	// taken: by multicast if that arrives, and otherwise by unicast. The default
	// port is the group's plus one.
	From string
	// Relay, unless nil, also passes each transfer on as it arrives.
	Relay *RelayOptions
	// Name is this receiver's name in the sender's report. The default is the host's.
	Name string

	// Expect admits only transfers whose names match it. It is a pattern as in
	// a shell, such as "win*.img".
	Expect string
	// Sender admits only transfers from this address.
	Sender netip.Addr
	// Overwrite replaces a different file of the same name.
	Overwrite bool

	// Wait is how long to wait for a first transfer. The default is for ever.
	Wait time.Duration
	// Timeout is the silence after which a transfer is given up. The default is 30 s.
	Timeout time.Duration

	// MaxSize refuses a larger transfer. The default is 1 TiB into a folder,
	// and no limit otherwise.
	MaxSize units.Size
	// MaxFiles refuses a transfer of more files, folders and links. The default is 250,000.
	MaxFiles int
	// MaxTransfers is how many transfers may be arriving at once. The default is 4,
	// and the most is 64. A further one is refused, or if it is sent one way, waits
	// for as long as its packets fit in memory.
	MaxTransfers int

	// Drop emulates loss on arrival, for experiments and tests.
	Drop netem.Loss
	// Seed makes Drop lose the same packets in every run. By default it is random.
	Seed *uint64
	// Record is a folder in which each transfer leaves NAME.trace, with the fate of
	// each packet, and NAME.csv, with a row for each generation.
	Record string
	// Socket says how the socket is driven.
	Socket SocketOptions

	// OnProgress is called about five times a second while packets arrive.
	// Events are skipped while it runs, so it cannot slow a transfer.
	OnProgress func(ReceiveProgress)
	// OnDone is called once for each transfer, with its error if it failed.
	// That includes a transfer that Receive gives up for a newer one, because
	// its sender was restarted.
	//
	// Both functions are called from one other goroutine, never at the same
	// time. Receive and Serve return after the last call.
	OnDone func(Received, error)
	// Logger hears of hints, warnings and details. By default nothing is logged.
	Logger *slog.Logger
	// Labels is as in [SendOptions]. A sender is told why a receiver failed,
	// so these words reach its report too.
	Labels map[string]string
}

// Received is a transfer that has ended at a receiver.
type Received struct {
	// Report has the transfer's name, size and digest, and its measured and
	// predicted delay and outage.
	Report report.Receiver
	// Paths has the absolute path of the device, or of each top-level file and
	// folder. It is empty for a writer, and for a transfer that failed. A batch from
	// a watched folder has the path of each file that was stored, even if others were refused.
	Paths []string
}

// ReceiveProgress is a receiver at one moment.
type ReceiveProgress struct {
	// Transfers are the open transfers.
	Transfers []Incoming
	// Feeds are the senders of watched folders that [Serve] has heard.
	Feeds []Feed

	// Damaged counts the packets that failed their checksum or authentication,
	// since the receiver started.
	Damaged uint64
	// Foreign counts the datagrams that belonged to no transfer of this receiver.
	Foreign uint64
	// SocketDrops counts the datagrams that were lost because the socket's buffer was full.
	SocketDrops uint64
}

// Incoming is an open transfer at one moment.
type Incoming struct {
	// Report is the report as it stands, predictions included. Its Bytes is 0
	// for a stream that has not ended.
	Report report.Receiver
	// State is Preparing, Waiting, Receiving or Verifying.
	State report.State
	// Covered is how much of the payload has been decoded.
	Covered units.Size
}

// engine fills in the defaults, and returns the options as the engine takes them.
func (o ReceiveOptions) engine() (rx.Config, error) {
	if err := o.check(); err != nil {
		return rx.Config{}, err
	}
	log := loggerOrSilent(o.Logger)
	cfg := rx.Config{
		Net:          o.Socket.config(o.Group, o.Interface, log, o.Labels),
		Key:          o.Key,
		Trust:        o.Trust,
		Name:         o.Name,
		Wait:         o.Wait,
		Timeout:      cmp.Or(o.Timeout, defaults.Timeout),
		MaxTransfers: cmp.Or(o.MaxTransfers, defaults.MaxTransfers),
		Drop:         o.Drop,
		Seed:         seedOrRandom(o.Seed),
		Record:       o.Record,
		Log:          log,
		Labels:       o.Labels,
	}
	cfg.Net.Source = o.Sender
	if o.From != "" {
		peer, err := rx.ParsePeer(o.From, cfg.Net.Group.Port()+1)
		if err != nil {
			return rx.Config{}, failure.Option(o.Labels, "{From} %q: %w", o.From, err)
		}
		cfg.From = peer
	}
	if o.Relay != nil {
		var err error
		if cfg.Relay, err = o.Relay.engine(o, cfg); err != nil {
			return rx.Config{}, err
		}
	}
	if o.Expect != "" {
		pattern, err := glob.Parse(o.Expect)
		if err != nil {
			return rx.Config{}, failure.Option(o.Labels, "{Expect} %q: %w", o.Expect, err)
		}
		cfg.Expect = pattern
	}
	if o.OnProgress != nil {
		cfg.OnProgress = func(p rx.Progress) { o.OnProgress(receiveProgress(p)) }
	}
	if o.OnDone != nil {
		cfg.OnDone = func(result rx.Result, err error) { o.OnDone(Received(result), exported(err)) }
	}
	return cfg, nil
}

func (o ReceiveOptions) check() error {
	switch {
	case o.Wait < 0:
		return failure.Option(o.Labels, "{Wait} must not be negative")
	case o.Timeout < 0:
		return failure.Option(o.Labels, "{Timeout} must not be negative")
	case o.MaxFiles < 0 || o.MaxFiles > math.MaxInt32:
		return failure.Option(o.Labels, "{MaxFiles} must be from 1 to %d", math.MaxInt32)
	case o.MaxTransfers < 0 || o.MaxTransfers > defaults.MostTransfers:
		return failure.Option(o.Labels, "{MaxTransfers} must be from 1 to %d", defaults.MostTransfers)
	case o.Trust != nil && len(o.Trust) == 0:
		return failure.Option(o.Labels, "{Trust} has no key; leave it nil to take unsigned transfers")
	case slices.ContainsFunc(o.Trust, func(key ed25519.PublicKey) bool { return len(key) != ed25519.PublicKeySize }):
		return failure.Option(o.Labels, "{Trust} has a key that is not %d bytes long", ed25519.PublicKeySize)
	}
	return nil
}

// engineFor is engine for a call that has a destination.
func (o ReceiveOptions) engineFor(to Destination) (rx.Destination, rx.Config, error) {
	cfg, err := o.engine()
	if err != nil {
		return nil, cfg, err
	}
	destination, err := to.engine(store.Config{
		Overwrite: o.Overwrite,
		MaxSize:   o.MaxSize,
		MaxFiles:  uint32(o.MaxFiles),
		Decoders:  o.Socket.decoders(),
		Log:       cfg.Log,
		Labels:    o.Labels,
	})
	return destination, cfg, err
}

// decoders returns how many cores may decode at once: all but the one that the socket needs.
func (s SocketOptions) decoders() int {
	cores := runtime.GOMAXPROCS(0)
	if s.SpareProcessor {
		cores-- // No core stands behind the spare processor.
	}
	return max(cores-1, 1)
}

func receiveProgress(p rx.Progress) ReceiveProgress {
	progress := ReceiveProgress{
		Damaged:     p.Counts.Damaged,
		Foreign:     p.Counts.Foreign,
		SocketDrops: p.Counts.SocketDrops,
	}
	for _, t := range p.Transfers {
		progress.Transfers = append(progress.Transfers, Incoming(t))
	}
	for _, f := range p.Feeds {
		progress.Feeds = append(progress.Feeds, Feed(f))
	}
	return progress
}
