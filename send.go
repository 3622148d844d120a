package rlncast

import (
	"cmp"
	"context"
	"crypto"
	"log/slog"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/engine/tx"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Send sends a payload to a group, and returns when the transfer is over.
//
// The error is nil if the receivers have verified copies: as many as
// opts.Receivers, or else all that answered. One way, it is nil once every
// packet has left this host. The report is filled in whether or not the transfer
// succeeded, and is zero if it never started.
//
// When ctx ends, Send tells the receivers and returns an error that matches the
// context's. With Passes set to [Forever], that is no error after the first pass.
func Send(ctx context.Context, from Source, opts SendOptions) (report.Sender, error) {
	cfg, err := opts.engine(from)
	if err != nil {
		return report.Sender{}, exported(err)
	}
	sent, err := tx.Run(ctx, cfg)
	return sent, exported(err)
}

// Forever is the value of SendOptions.Passes that repeats a one-way transfer until its context ends.
const Forever = -1

// SendOptions adjust [Send]. The zero value sends to the default group, at the
// rate and with the amount of repair that the receivers' reports call for.
type SendOptions struct {
	// Group is an IPv4 or IPv6 multicast group, or one receiver's own address.
	// The default is 239.255.76.67:7667.
	Group netip.AddrPort
	// Interface is a network interface's name or address. By default the routes decide.
	Interface string
	// Key encrypts and authenticates the transfer. The receivers need the same one.
	Key *wire.Key
	// Signer signs the transfer, for receivers that have its public key in their
	// Trust. It is an Ed25519 key, such as one from [ReadSigner], and signs once for each transfer.
	// If the context ends meanwhile, one goroutine remains until its Sign returns.
	Signer crypto.Signer
	// Name replaces the name of a single file, folder, device or stream.
	Name string

	// Receivers is how many machines must verify a copy. The transfer starts
	// once they have joined. By default it serves whoever answers.
	Receivers int
	// Wait is how long to wait for receivers before starting with those present.
	// The default is a minute, and a negative value does not wait.
	Wait time.Duration
	// Timeout is the silence after which a receiver is given up. The default is 30 s.
	Timeout time.Duration
	// Rate is never exceeded, headers included. By default the sender finds
	// what the network takes, or uses 100 Mbit/s if it sends one way.
	Rate units.Rate
	// Compress says when to compress. By default that is where it saves time.
	Compress Compression

	// OneWay hears no receiver, as across a data diode. The overhead is then
	// planned from Loss and Outage.
	OneWay bool
	// Passes is how often to go through the payload one way, with fresh
	// packets each time. The default is once. See also [Forever].
	Passes int
	// Loss is the loss to plan for. One way, the default is 10%. With
	// feedback it is assumed only until the receivers report their own.
	Loss *netem.Loss
	// Outage is the accepted chance, at that loss, that a receiver misses part
	// of a one-way transfer. The default is one in a million.
	Outage float64
	// Confidence is how sure the plan is to hold if Loss is a trace, which is
	// only a sample of its link. The default is 0.95.
	Confidence float64
	// Parity is the spare data across generations with which a one-way transfer
	// outlasts an outage of the link, from 0 to 100% of the payload. The default is 6%,
	// or 100% if Passes is [Forever], or none if Omega is set.
	Parity *units.Share

	// Code is the erasure code. The default is systematic network coding.
	Code codec.Code
	// Field is the field of the code's coefficients. The default is GF(256).
	Field gf.Field
	// K is the number of source packets in a generation. The default is 256,
	// or 128 for Reed-Solomon.
	K int
	// Omega pins the number of extra packets before each generation's
	// deadline. By default it follows the loss.
	Omega *int
	// Interleave is the number of generations in flight at once, which spreads
	// a burst of loss over them. The default is 8.
	Interleave int
	// Seed makes the coefficients the same in every run. By default it is random.
	Seed *uint64

	// TTL is one more than the number of routers to cross. The default is 1.
	TTL int
	// Port is the UDP port that receivers report to, where 0 is any port. The
	// default is the group's port plus one, if that is free.
	Port *uint16
	// Unicast has the networks from which receivers may ask for the transfer with
	// their From. The default is the interface's own subnets. A list that is
	// empty, and not nil, admits nobody.
	Unicast []netip.Prefix
	// MTU is the largest IP packet to send. The default is the interface's, up to 1500.
	MTU int
	// Socket says how the socket is driven.
	Socket SocketOptions

	// OnProgress is called about five times a second, from another goroutine.
	// Events are skipped while it runs, so it cannot slow the transfer.
	// Send returns after the last call.
	OnProgress func(SendProgress)
	// Logger hears of hints, warnings and details. By default nothing is logged.
	Logger *slog.Logger
	// Labels says what the program calls the options and functions of this
	// package, as in {"Rate": "the speed setting"}. Errors and logs that
	// suggest a change then use those words.
	Labels map[string]string
}

// SendProgress is a sender at one moment.
type SendProgress struct {
	// Report is the report as it stands, with each receiver's state. Its Bytes
	// is 0 for a stream that has not ended.
	Report report.Sender
	// Waiting says that the sender is waiting for receivers to join.
	Waiting bool
	// Covered is how much of the payload has been sent in the present pass.
	Covered units.Size
	// Rate is the pace that the sender aims at.
	Rate units.Rate
}

// engine fills in the defaults, and returns the options as the engine takes them.
func (o SendOptions) engine(from Source) (tx.Config, error) {
	if from.open == nil {
		return tx.Config{}, failure.Option(o.Labels, "there is no source: name one with {FromPaths}, {FromFS} or {FromReader}")
	}
	mode, err := o.mode()
	if err != nil {
		return tx.Config{}, err
	}
	compression, err := o.compression()
	if err != nil {
		return tx.Config{}, err
	}
	log := loggerOrSilent(o.Logger)
	cfg := tx.Config{
		Open: func() (*source.Input, error) {
			return from.open(source.Options{Name: o.Name, Log: log, Labels: o.Labels})
		},
		Net:         o.Socket.config(o.Group, o.Interface, log, o.Labels),
		MTU:         cmp.Or(o.MTU, defaults.MTU),
		Key:         o.Key,
		Signer:      o.Signer,
		Unicast:     o.Unicast,
		Params:      o.params(),
		Omega:       o.Omega,
		Interleave:  o.Interleave,
		Compression: compression,
		Rate:        o.Rate,
		Loss:        o.Loss,
		Mode:        mode,
		Timeout:     cmp.Or(o.Timeout, defaults.Timeout),
		Log:         log,
		Labels:      o.Labels,
	}
	cfg.Net.TTL = o.TTL
	cfg.Net.Port = o.Port
	if o.OnProgress != nil {
		cfg.OnProgress = func(p tx.Progress) { o.OnProgress(SendProgress(p)) }
	}
	return cfg, nil
}

func (o SendOptions) params() codec.Params {
	k := defaults.K
	if o.Code == codec.ReedSolomon {
		k = defaults.ReedSolomonK
	}
	return codec.Params{
		Code:  cmp.Or(o.Code, codec.Systematic),
		Field: cmp.Or(o.Field, gf.GF256),
		K:     cmp.Or(o.K, k),
		Seed:  seedOrRandom(o.Seed),
	}
}

// mode returns the way of delivering, and refuses options that belong to the other.
func (o SendOptions) mode() (tx.Mode, error) {
	passes := cmp.Or(o.Passes, 1)
	switch {
	case passes < Forever:
		return nil, failure.Option(o.Labels, "{Passes} must be above zero, or {Forever}")
	case o.OneWay && o.Receivers != 0:
		return nil, failure.Option(o.Labels, "{Receivers} needs feedback, and {OneWay} hears none; leave one out")
	case o.OneWay && len(o.Unicast) > 0:
		return nil, failure.Option(o.Labels, "{Unicast} needs feedback, and {OneWay} hears none; leave one out")
	case o.OneWay:
		return tx.OneWay{
			Passes:     max(passes, 0), // The engine's word for Forever is zero passes.
			Outage:     cmp.Or(o.Outage, defaults.Outage),
			Confidence: cmp.Or(o.Confidence, defaults.Confidence),
			Parity:     o.Parity,
		}, nil
	case passes != 1:
		return nil, failure.Option(o.Labels, "{Passes} needs {OneWay}")
	case o.Outage != 0:
		return nil, failure.Option(o.Labels, "{Outage} needs {OneWay}")
	case o.Confidence != 0:
		return nil, failure.Option(o.Labels, "{Confidence} needs {OneWay}")
	case o.Parity != nil && *o.Parity != 0:
		return nil, failure.Option(o.Labels, "{Parity} needs {OneWay}")
	}
	wait := cmp.Or(o.Wait, defaults.Wait)
	return tx.Feedback{Receivers: o.Receivers, Wait: max(wait, 0)}, nil
}
