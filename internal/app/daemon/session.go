package daemon

import (
	"cmp"
	"crypto/fips140"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"os/signal"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/exp/zapslog"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/metrics"
	"github.com/rlncast/rlncast/internal/app/process"
	"github.com/rlncast/rlncast/internal/app/progress"
	"github.com/rlncast/rlncast/internal/text/keyfile"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Session is the Options put to work, for one run of a daemon.
type Session struct {
	Group     netip.AddrPort
	Interface string
	Socket    rlncast.SocketOptions
	Key       *wire.Key // It is nil without --key-file.
	Seed      uint64

	Log *zap.Logger
	// Slog is Log, as the library takes it.
	Slog *slog.Logger
	// Board is nil unless progress is to be shown.
	Board *progress.Board
	// Stderr is standard error, written without disturbing the Board.
	Stderr io.Writer

	options   *Options
	summaries io.Writer
	reports   io.Writer // It is nil without --report.
	closers   []func() error
}

// Run starts a session, calls work, and turns its error into the program's.
// DataOnStdout says that standard output is taken by the payload.
func (o *Options) Run(call *cli.Call, dataOnStdout bool, work func(*Session) error) error {
	if err := o.reconcile(call); err != nil {
		return err
	}
	// A reader that goes away is then a write error, not a silent death.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	s := o.newSession(call, dataOnStdout)
	logVariables(s.Log, call)
	// The key and the report file are opened first, so that neither fails after a transfer.
	err := s.readKey()
	if err == nil {
		err = s.openReports(call.Stdout)
	}
	if err == nil {
		process.Prepare()
		s.Socket.SpareProcessor = true
		err = work(s)
	}
	s.clear()
	for _, release := range s.closers {
		err = cmp.Or(err, release())
	}
	return s.programError(err)
}

func (o *Options) newSession(call *cli.Call, dataOnStdout bool) *Session {
	s := &Session{
		Group:     o.group,
		Interface: o.iface,
		Socket:    o.socket,
		Seed:      o.seed,
		Stderr:    call.Stderr,
		options:   o,
		summaries: call.Stdout,
	}
	if dataOnStdout || o.ReportsToStdout() {
		s.summaries = call.Stderr
	}
	columns, _ := term.Size(call.Stderr)
	if columns > 0 && !o.quiet && o.logFormat == "text" {
		s.Board = progress.NewBoard(call.Stderr)
		s.Stderr = s.Board
	}
	s.Log = o.logger(s.Stderr, s.Board != nil)
	s.Slog = slog.New(zapslog.NewHandler(s.Log.Core()))
	return s
}

// programError returns what the program ends with. Where the log is JSON, a
// failure goes there, so that standard error holds nothing else.
func (s *Session) programError(err error) error {
	switch {
	case errors.As(err, new(*rlncast.OptionError)):
		return cli.Usagef("%w", err)
	case err == nil, s.options.logFormat == "text", cli.IsUsage(err), errors.Is(err, cli.ErrReported):
		return err
	}
	s.Log.Error("failed", zap.Error(err))
	return cli.ErrReported
}

func (s *Session) readKey() error {
	path := s.options.keyFile
	if path == "" {
		return nil
	}
	key, err := rlncast.ReadKey(path)
	if errors.Is(err, keyfile.ErrLaterVersion) {
		return fmt.Errorf("--key-file: %w", err)
	}
	if err != nil {
		return fmt.Errorf("--key-file: %w; copy the whole file again, or make a key with rlnc-tx --make-key FILE", err)
	}
	if keyfile.Exposed(path) {
		s.Log.Warn("every user of this machine can read the key; chmod 600 it", zap.String("file", path))
	}
	if fips140.Enforced() {
		s.Log.Warn("GODEBUG has fips140=only, but the protocol counts its own AES-GCM nonces, " +
			"which is outside Go's approved mode")
	}
	s.Key = key
	return nil
}

func (s *Session) openReports(stdout io.Writer) error {
	path := s.options.report
	switch path {
	case "":
		return nil
	case StandardStream:
		s.reports = stdout
		return nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return fmt.Errorf("--report %s: %w; name a file that you may write, in a folder that exists", path, errors.Unwrap(err))
	}
	s.reports = f
	s.closers = append(s.closers, f.Close)
	return nil
}

// WantsMetrics reports whether --metrics was given.
func (s *Session) WantsMetrics() bool { return s.options.metrics != "" }

// ServeMetrics serves c at the address of --metrics until the session ends.
func (s *Session) ServeMetrics(c prometheus.Collector) error {
	addr, stop, err := metrics.Serve(s.options.metrics, c)
	if err != nil {
		return fmt.Errorf("--metrics: %w; choose another address or port", err)
	}
	s.closers = append(s.closers, stop)
	s.Log.Info("serving metrics", zap.String("url", "http://"+addr.String()+"/metrics"))
	return nil
}

// Report appends a transfer's report to the file of --report, in one write so
// that several daemons can share the file.
func Report[R report.Sender | report.Receiver](s *Session, r R) error {
	if s.reports == nil {
		return nil
	}
	if err := WriteJSON(s.reports, r); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	return nil
}

// WriteJSON writes a value as one line of JSON that is safe on a terminal.
func WriteJSON(w io.Writer, value any) error { return json.NewEncoder(cleanLines{w}).Encode(value) }

// Print has write print a transfer's result for people, unless --quiet hides a
// success. The transfer stands whether or not anyone is there to read it.
func (s *Session) Print(complete bool, write func(io.Writer) error) {
	s.clear()
	if !complete || !s.options.quiet {
		_ = write(s.summaries)
	}
}

func (s *Session) clear() {
	if s.Board != nil {
		s.Board.Show(nil)
	}
}
