// Package cli runs the three programs on urfave/cli, which picks the subcommand,
// parses the flags and lays out the help. This package adds what urfave/cli
// lacks: flags after the arguments, an order of precedence among RLNC_*
// variables, one-line errors, signals, and its own manual page and completion.
//
// A command binds its flags to variables, whose values are the defaults:
//
//	func predictCommand() *cli.Command {
//		k := 256
//		asJSON := false
//		return &cli.Command{
//			Name:    "predict",
//			Summary: "predict outage and delay",
//			Groups: []cli.Group{{Title: "Flags", Flags: []cli.Flag{
//				cli.Int(&k, "k", "packets in a generation", 1, 1024),
//				cli.Bool(&asJSON, "json", "print JSON"),
//			}}},
//			Run: func(ctx context.Context, call *cli.Call) error { ... },
//		}
//	}
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/rlncast/rlncast/internal/text/term"
)

// Command is a program, or one of its subcommands.
type Command struct {
	Name        string
	Summary     string // Summary is a few words, in lower case.
	Args        string // Args names the arguments, as "PATH..." does. A command without it refuses them.
	Description string // Description is paragraphs, separated by blank lines.
	Examples    []Example
	Groups      []Group
	Commands    []*Command // Subcommands may not have subcommands of their own.
	// EnvPrefix, such as "RLNC_TX_", starts variables for this command alone.
	EnvPrefix string
	// Instead has advice for flags that users bring from elsewhere, by name.
	// Under "" is the advice for an argument, if the command takes none.
	Instead map[string]string
	// Run does the work, once the flags' variables are set. Its context ends
	// at the first SIGINT or SIGTERM. It is nil if there are Commands.
	Run func(context.Context, *Call) error
}

// Flags returns all of the command's flags, --help and the like included.
func (c *Command) Flags() []Flag { return c.flags(new(about)) }

func (c *Command) flags(a *about) []Flag {
	var all []Flag
	for _, g := range c.groups(a) {
		all = append(all, g.Flags...)
	}
	return all
}

func (c *Command) flagNames() (names []string) {
	for _, f := range c.Flags() {
		names = append(names, f.Name)
	}
	return names
}

func (c *Command) commandNames() (names []string) {
	for _, sub := range c.Commands {
		names = append(names, sub.Name)
	}
	return names
}

// Example is a command line, and what it is for.
type Example struct {
	Purpose string
	Line    string
}

// Group is flags that help shows under one title.
type Group struct {
	Title string
	Flags []Flag
	// Advanced says that --help only names the flags, and leaves their meanings to --help-all.
	Advanced bool
}

// Streams are a command's standard input and outputs.
type Streams struct {
	Stdin  io.Reader
	Stdout io.Writer
	Stderr io.Writer
}

// Call is one run of a command.
type Call struct {
	Streams
	Args []string

	command   *Command
	title     string             // The title is the words that call the command, such as "rlnc-lab plan".
	settings  map[string]setting // The key is the flag's name.
	overruled []string
}

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
)

// repeatedSignalGrace is how long after the first signal another one is
// ignored, because timeout(1) delivers each signal twice. A later one kills.
const repeatedSignalGrace = time.Second

// ErrReported ends a program with status 1 and no message, because it has
// already said what failed.
var ErrReported = errors.New("failed")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that ends the program with status 2. Any other error
// ends it with status 1.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// IsUsage reports whether err comes from Usagef.
func IsUsage(err error) bool { return errors.As(err, new(usageError)) }

// Main runs the program on the process's own streams and signals, and returns
// its exit status. The arguments do not include the program's name.
func (c *Command) Main(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(repeatedSignalGrace, stop) })
	return c.Execute(ctx, args, Streams{os.Stdin, os.Stdout, os.Stderr})
}

// Execute is Main with a context and streams of the caller's choosing.
func (c *Command) Execute(ctx context.Context, args []string, s Streams) int {
	err := c.app(s).RunContext(ctx, append([]string{c.Name}, args...))
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, ErrReported):
		return exitFailed
	}

	message := strings.TrimSpace(err.Error())
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		// Go's words for a cancelled context mean nothing to a user who pressed Ctrl-C.
		message = strings.ReplaceAll(message, context.Canceled.Error(), "interrupted")
	}
	fmt.Fprintf(s.Stderr, "%s: %s\n", c.Name, term.Clean(message))

	if IsUsage(err) {
		return exitUsage
	}
	return exitFailed
}
