package rxcmd

import (
	"context"
	"errors"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/text/term"
)

func (s *settings) run(ctx context.Context, call *cli.Call) error {
	if err := s.reconcileRelay(call); err != nil {
		return err
	}
	if s.list {
		return s.shared.Run(call, false, func(session *daemon.Session) error {
			return s.printOffers(ctx, session, call.Stdout)
		})
	}
	if err := s.reconcile(call); err != nil {
		return err
	}

	to := rlncast.ToFolder(s.out)
	toStdout := false
	switch {
	case s.device != "":
		to = rlncast.ToDevice(s.device)
		s.once = true
	case s.out == daemon.StandardStream:
		if term.Is(call.Stdout) {
			return cli.Usagef("--out - would print the sender's bytes on this terminal; pipe or redirect standard output")
		}
		to = rlncast.ToWriter(call.Stdout)
		toStdout = true
		s.once = true
	}
	return s.shared.Run(call, toStdout, func(session *daemon.Session) error {
		return s.serve(ctx, to, session)
	})
}

// options returns the flags as the library takes them.
func (s *settings) options(session *daemon.Session) (rlncast.ReceiveOptions, error) {
	trust, err := readTrust(s.trustFile, session.Log)
	if err != nil {
		return rlncast.ReceiveOptions{}, err
	}
	opts := s.receive
	opts.Trust = trust
	opts.Group = session.Group
	opts.Interface = session.Interface
	opts.Key = session.Key
	opts.Seed = &session.Seed
	opts.Socket = session.Socket
	opts.Logger = session.Slog
	opts.Labels = daemon.Labels
	if s.relays() {
		opts.Relay = &s.relay
	}
	return opts, nil
}

// reconcile refuses flags that conflict, unless one of them can give way.
func (s *settings) reconcile(call *cli.Call) error {
	if s.asJSON {
		return cli.Usagef("--json needs --list; for a line of JSON about each transfer, use --report")
	}
	if call.IsSet("device") && call.IsSet("out") && !call.Overrule("device", "out") {
		return cli.Usagef("--device and --out each name the destination; give one")
	}
	// Overruling --out changes s.out, so each check looks at it afresh.
	if s.out == daemon.StandardStream && call.IsSet("exec") && !call.Overrule("exec", "out") {
		return cli.Usagef("--exec is given paths, and --out - leaves none; pipe into the program instead")
	}
	if s.out == daemon.StandardStream && s.shared.ReportsToStdout() && !call.Overrule("report", "out") {
		return cli.Usagef("--report - and --out - both want standard output; give --report a file")
	}
	return nil
}

// serve receives one transfer with --once, and otherwise all that come until a signal.
func (s *settings) serve(ctx context.Context, to rlncast.Destination, session *daemon.Session) error {
	opts, err := s.options(session)
	if err != nil {
		return err
	}
	out, err := startOutputs(ctx, session, s.program, s.once)
	if err != nil {
		return err
	}
	opts.OnDone = out.done
	if out.wantsProgress() {
		opts.OnProgress = out.progress
	}

	if s.once {
		_, err := rlncast.Receive(ctx, to, opts)
		if allWell := out.close(); err == nil && !allWell {
			return cli.ErrReported
		}
		return err
	}

	err = rlncast.Serve(ctx, to, opts)
	out.close() // Each fault of an output was logged when it happened.
	if errors.Is(err, context.Canceled) {
		return nil // A signal is how a daemon is meant to end.
	}
	return err
}
