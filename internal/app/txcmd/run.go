package txcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/metrics"
	"github.com/rlncast/rlncast/internal/app/process"
	"github.com/rlncast/rlncast/internal/app/summary"
	"github.com/rlncast/rlncast/internal/text/keyfile"
	"github.com/rlncast/rlncast/pkg/report"
)

func (s *settings) run(ctx context.Context, call *cli.Call) error {
	if s.makeKey != "" {
		return makeKey(s.makeKey, call)
	}
	if err := s.reconcile(call); err != nil {
		return err
	}
	return s.shared.Run(call, false, func(session *daemon.Session) error {
		opts := s.options(call, session)
		signer, err := readSigner(ctx, s.signKey, session.Log)
		if err != nil {
			return err
		}
		opts.Signer = signer
		if s.watch.dir != "" {
			return s.runWatch(ctx, opts, session)
		}
		from := rlncast.FromPaths(call.Args...)
		if call.Args[0] == daemon.StandardStream {
			from = rlncast.FromStdin()
		}

		sent, err := send(ctx, from, opts, session)
		if sent.Version == 0 {
			return withReleasedStatus(err) // The transfer never started, so there is nothing to report.
		}
		session.Print(err == nil, func(w io.Writer) error { return summary.WriteSender(w, sent) })
		return cmp.Or(err, daemon.Report(session, sent))
	})
}

// withReleasedStatus keeps a name that cannot be sent from counting as a mistake
// in the flags. Scripts may rely on its exit status being 1.
func withReleasedStatus(err error) error {
	if mistake, ok := errors.AsType[*rlncast.OptionError](err); ok && mistake.Option == "Name" {
		return mistake.Err
	}
	return err
}

// options returns the flags as the library takes them.
func (s *settings) options(call *cli.Call, session *daemon.Session) rlncast.SendOptions {
	opts := s.send
	opts.Group = session.Group
	opts.Interface = session.Interface
	opts.Key = session.Key
	opts.Seed = &session.Seed
	opts.Socket = session.Socket
	opts.Logger = session.Slog
	opts.Labels = daemon.Labels

	// To the library, zero asks for the default. These flags give it a meaning of its own.
	if opts.Wait == 0 {
		opts.Wait = -1
	}
	if opts.Passes == 0 {
		opts.Passes = rlncast.Forever
	}
	if call.IsSet("omega") {
		opts.Omega = &s.omega
	}
	if call.IsSet("loss") {
		opts.Loss = &s.loss
	}
	if call.IsSet("port") {
		opts.Port = new(uint16(s.port))
	}
	if opts.OneWay {
		opts.Outage = s.outage
		opts.Confidence = s.confidence
	}
	if call.IsSet("parity") {
		opts.Parity = &s.parity
	}
	return opts
}

// send runs the transfer, with the metrics and the display if they are wanted.
func send(ctx context.Context, from rlncast.Source, opts rlncast.SendOptions, session *daemon.Session) (report.Sender, error) {
	d, err := observe(&opts, session, new(metrics.Sender))
	if err != nil {
		return report.Sender{}, err
	}
	defer d.stop()

	// The packet loop runs on this goroutine.
	undo := process.KeepTime()
	defer undo()
	return rlncast.Send(ctx, from, opts)
}

// collector is the metrics of a sender.
type collector interface {
	prometheus.Collector
	Watch(rlncast.SendProgress)
}

// observe has the progress go to the metrics and the display, if they are wanted. The caller stops the display.
func observe(opts *rlncast.SendOptions, session *daemon.Session, m collector) (d *display, err error) {
	var watchers []func(rlncast.SendProgress)
	if session.WantsMetrics() {
		if err := session.ServeMetrics(m); err != nil {
			return nil, err
		}
		watchers = append(watchers, m.Watch)
	}
	if session.Board != nil {
		d = startDisplay(session.Board)
		watchers = append(watchers, d.watch)
	}
	if len(watchers) > 0 {
		opts.OnProgress = func(p rlncast.SendProgress) {
			for _, watch := range watchers {
				watch(p)
			}
		}
	}
	return d, nil
}

func makeKey(path string, call *cli.Call) error {
	switch {
	case len(call.Args) > 0:
		return cli.Usagef("--make-key only makes a key; run it alone, then send with --key-file")
	case path == daemon.StandardStream:
		_, err := io.WriteString(call.Stdout, keyfile.New())
		return err
	}
	if err := keyfile.Create(path); err != nil {
		return fmt.Errorf("--make-key: %w", err)
	}
	fmt.Fprintln(call.Stderr, "Made a key. Copy it privately to each machine, and give both daemons --key-file.")
	return nil
}
