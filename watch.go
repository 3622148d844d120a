package rlncast

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/engine/watch"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/report"
)

// Watch sends each file in a folder and below it, once its writer has finished,
// and goes on until ctx ends. The file dir/a/b.txt arrives as a/b.txt in the
// folder of a receiver that runs [Serve]. Small files are sent in batches.
//
// A file counts as sent once its transfer has succeeded, as [Send] defines that,
// and is tried again until then. A state file records it, so that a later call
// sends only what is new or has changed. Heartbeats let receivers tell a silent
// link, and the files that they have missed: see [Feed].
//
// Watch always returns an error: one that matches the context's once ctx has
// ended, or else the reason why this host cannot go on.
func Watch(ctx context.Context, dir string, opts WatchOptions) error {
	cfg, err := opts.engine(dir)
	if err != nil {
		return exported(err)
	}
	return exported(watch.Run(ctx, cfg))
}

// WatchOptions adjust [Watch]. The zero value is ready to use.
type WatchOptions struct {
	// Send applies to every transfer. It may have no Name, and its Passes may not be [Forever].
	Send SendOptions

	// State is the file that records what has been sent. Only one call at a time can
	// use it. By default there is one for each folder and group, in ~/.local/state/rlncast.
	State string
	// Settle is how long a file must stay unchanged before it is sent. The default is
	// 2 s. A file that is open for writing is not sent. Where the system cannot tell
	// whether it is, the file must stay unchanged for five times as long.
	Settle time.Duration
	// Ignore has patterns, as in a shell, for the names of files and folders that
	// are not sent. Nil stands for the usual temporary names, such as "*.part" and
	// those of rsync. An empty list ignores nothing.
	Ignore []string
	// RemoveSent deletes each file that has been sent, in this call or an earlier one. Folders stay.
	RemoveSent bool
	// Heartbeat is the time between heartbeats. A receiver reports a silent link after
	// twenty of them. The default is 250 ms, or longer if that would add over 1% to Send.Rate.
	Heartbeat time.Duration

	// OnDone is called after each transfer, with its error if it failed.
	OnDone func(Batch, error)
	// OnBacklog is told between transfers how many files have been seen and not yet sent.
	// Both functions are called on the goroutine that called Watch, which waits for them.
	OnBacklog func(files int)
}

// Batch is one transfer from a watched folder, which has ended.
type Batch struct {
	// Report is the sender's report.
	Report report.Sender
	// Paths lead from the folder to each of the transfer's files, with slashes.
	Paths []string
}

// Feed is what a receiver that runs [Serve] knows of a sender that runs [Watch].
// The receiver's Logger hears of each silence, and the names of missed files.
type Feed struct {
	// ID stays the same for as long as the sender keeps its state.
	ID string
	// Name has the sender's host and folder, and is safe to print.
	Name string
	// Sender is where the last heartbeat came from.
	Sender netip.Addr
	// HeardAt is when that was.
	HeardAt time.Time
	// Silent says that the heartbeats have stopped.
	Silent bool
	// Silences counts how often they have, since the receiver started.
	Silences uint64
	// Sent is how many files the sender has ever sent.
	Sent uint64
	// Missed counts the files that the receiver has found it missed, since it started.
	Missed uint64
}

// minHeartbeat is the shortest interval that a receiver keeps track of.
const minHeartbeat = 10 * time.Millisecond

// engine fills in the defaults, and returns the options as the engine takes them.
func (o WatchOptions) engine(dir string) (watch.Config, error) {
	if err := o.check(dir); err != nil {
		return watch.Config{}, err
	}
	transfer, err := o.Send.engine(FromPaths(dir)) // Each batch takes the place of that source.
	if err != nil {
		return watch.Config{}, err
	}
	cfg := watch.Config{
		Dir:        dir,
		Transfer:   transfer,
		State:      o.State,
		Settle:     cmp.Or(o.Settle, defaults.Settle),
		RemoveSent: o.RemoveSent,
		Heartbeat:  o.Heartbeat,
		OnBacklog:  o.OnBacklog,
	}
	if o.OnDone != nil {
		cfg.OnDone = func(result watch.Result, err error) { o.OnDone(Batch(result), exported(err)) }
	}

	if o.Ignore == nil {
		o.Ignore = defaults.TemporaryNames
	}
	for _, text := range o.Ignore {
		pattern, err := glob.Parse(text)
		if err != nil {
			return watch.Config{}, failure.Option(o.Send.Labels, "{Ignore} %q is not a pattern for one name, such as *.part", text)
		}
		cfg.Ignore = append(cfg.Ignore, pattern)
	}
	return cfg, nil
}

func (o WatchOptions) check(dir string) error {
	labels := o.Send.Labels
	switch {
	case dir == "":
		return failure.Option(labels, "{Watch} needs a folder")
	case o.Send.Name != "":
		return failure.Option(labels, "{Name} renames one path, and {Watch} sends many; leave it out")
	case o.Send.Passes == Forever:
		return failure.Option(labels, "{Passes} must have an end with {Watch}, or no second file would be sent")
	case o.Settle < 0:
		return failure.Option(labels, "{Settle} must not be negative")
	case o.Heartbeat != 0 && (o.Heartbeat < minHeartbeat || o.Heartbeat > time.Hour):
		return failure.Option(labels, "{Heartbeat} must be from %v to an hour", minHeartbeat)
	}
	return nil
}
