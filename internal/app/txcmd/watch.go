package txcmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/metrics"
	"github.com/rlncast/rlncast/internal/app/process"
	"github.com/rlncast/rlncast/internal/app/summary"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/internal/text/term"
)

// watchSettings is where the flags of a watched folder land.
type watchSettings struct {
	dir     string
	options rlncast.WatchOptions
}

// watchFlags are the flags that mean nothing without --watch.
var watchFlags = []string{"state", "settle", "ignore", "remove-sent", "heartbeat"}

func (s *settings) watching() cli.Group {
	o := &s.watch.options
	o.Settle = defaults.Settle
	return cli.Group{Title: "With --watch", Advanced: true, Flags: []cli.Flag{
		cli.String(&o.State, "state", "FILE", "where to record what has been sent").
			Default("in ~/.local/state/rlncast"),
		cli.Timeout(&o.Settle, "settle", "send a file once it is closed and has not changed for this long"),
		cli.Value(&o.Ignore, "ignore", "PATTERNS",
			"names not to send, with commas between them; the word temporary stands for *.part and the like, and none for no name",
			parseIgnore).Default("temporary"),
		cli.Bool(&o.RemoveSent, "remove-sent", "delete each file once it has been sent; one way, nobody confirms that it arrived"),
		cli.Duration(&o.Heartbeat, "heartbeat", "time between heartbeats; receivers report a silent link after 20").
			Default("250ms, or more at a low --rate"),
	}}
}

func parseIgnore(s string) ([]string, error) {
	patterns := []string{} // To the library, nil would ask for the default.
	for pattern := range strings.SplitSeq(s, ",") {
		switch pattern = strings.TrimSpace(pattern); pattern {
		case "none":
		case "temporary":
			patterns = slices.Concat(patterns, defaults.TemporaryNames)
		default:
			patterns = append(patterns, pattern)
		}
	}
	return patterns, nil
}

// reconcileWatch refuses flags that conflict with --watch or need it, unless they can give way.
func (s *settings) reconcileWatch(call *cli.Call) error {
	if s.watch.dir != "" && len(call.Args) > 0 && !call.Overrule("watch", cli.Arguments) {
		return cli.Usagef("--watch sends what is in its folder, and takes no other path; leave out one or the other")
	}
	if s.watch.dir == "" {
		for _, flag := range watchFlags {
			if call.IsSet(flag) && call.Variable(flag) == "" {
				return cli.Usagef("--%s needs --watch", flag)
			}
		}
		return nil
	}

	// The library refuses what cannot give way.
	if call.IsSet("name") {
		call.Overrule("name", "watch")
	}
	if s.send.Passes == 0 {
		call.Overrule("passes", "watch")
	}
	return nil
}

// runWatch sends the files of the watched folder until a signal.
func (s *settings) runWatch(ctx context.Context, send rlncast.SendOptions, session *daemon.Session) error {
	opts := s.watch.options
	opts.Send = send
	figures := new(metrics.Watcher)
	d, err := observe(&opts.Send, session, figures)
	if err != nil {
		return err
	}
	defer d.stop()

	var memory process.Memory
	opts.OnBacklog = figures.Backlog
	opts.OnDone = func(b rlncast.Batch, failure error) {
		figures.Done(b)
		d.clear()
		session.Print(failure == nil, func(w io.Writer) error { return writeBatch(w, b) })
		if err := daemon.Report(session, b.Report); err != nil {
			session.Log.Error("a report was lost", zap.Error(err))
		}
		memory.ReleaseSoon()
	}

	// The packet loops run on this goroutine.
	undo := process.KeepTime()
	defer undo()
	err = rlncast.Watch(ctx, s.watch.dir, opts)
	if errors.Is(err, context.Canceled) {
		return nil // A signal is how a daemon is meant to end.
	}
	return err
}

// writeBatch prints a transfer's summary, and which files it held unless its name says so.
func writeBatch(w io.Writer, b rlncast.Batch) error {
	if err := summary.WriteSender(w, b.Report); err != nil {
		return err
	}
	first := term.Clean(b.Paths[0])
	var err error
	switch {
	case len(b.Paths) > 1:
		_, err = fmt.Fprintf(w, "  %s: %s and %d more\n", format.Count(len(b.Paths), "file"), first, len(b.Paths)-1)
	case b.Paths[0] != b.Report.Name:
		_, err = fmt.Fprintf(w, "  1 file: %s\n", first)
	}
	return err
}
