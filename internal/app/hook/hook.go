// Package hook runs a program after each verified transfer.
package hook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast/pkg/report"
)

const (
	// backlog is how many runs may wait their turn. It bounds the memory that a stuck program costs.
	backlog = 1024
	// grace is how long the program has to end after SIGTERM, before it is killed.
	grace = 2 * time.Second
)

var errStopped = errors.New("rlnc-rx was stopped before the program had finished with this transfer")

// Find returns the absolute path of a program, looked up as a shell would.
func Find(program string) (string, error) {
	path, err := exec.LookPath(program)
	looksLikeShellCommand := strings.ContainsAny(program, " \t|;&<>")
	ext := strings.ToLower(filepath.Ext(path))

	switch {
	case err != nil && looksLikeShellCommand:
		return "", errors.New("no such program; no shell is used, so put a command with arguments in a script")
	case err != nil:
		return "", fmt.Errorf("%w; name a program in PATH, or give the path of an executable file", errors.Unwrap(err))
	case runtime.GOOS == "windows" && (ext == ".bat" || ext == ".cmd"):
		return "", errors.New("a batch file would hand the sender's file names to cmd.exe; name an .exe")
	}
	return filepath.Abs(path)
}

// Runner runs the program for one transfer at a time, in order of arrival.
type Runner struct {
	program  string
	output   io.Writer
	log      *zap.Logger
	queue    chan job
	done     chan struct{}
	failures atomic.Int64
}

// job is one run of the program.
type job struct {
	name  string
	paths []string
	env   []string
}

// Start returns a Runner for a program from Find, which writes both of its
// outputs to output. When ctx ends the program is stopped and not run again.
func Start(ctx context.Context, program string, output io.Writer, log *zap.Logger) *Runner {
	r := &Runner{
		program: program,
		output:  output,
		log:     log,
		queue:   make(chan job, backlog),
		done:    make(chan struct{}),
	}
	go r.work(ctx)
	return r
}

// work runs the queued jobs until Close.
func (r *Runner) work(ctx context.Context) {
	defer close(r.done)
	for j := range r.queue {
		err := r.run(ctx, j)
		if err != nil && ctx.Err() != nil {
			err = errStopped
		}
		if err != nil {
			r.fail(j, err)
		}
	}
}

// Add queues a run with the transfer's top-level paths as its arguments. It
// never blocks: with the queue full, the run counts as failed.
func (r *Runner) Add(t report.Receiver, paths []string) {
	j := job{name: t.Name, paths: paths, env: []string{
		"RLNCAST_BYTES=" + strconv.FormatUint(t.Bytes, 10),
		"RLNCAST_BLAKE3=" + t.Digest,
		"RLNCAST_SENDER=" + t.Sender,
		"RLNCAST_SIGNER=" + t.Signer,
		"RLNCAST_UNCHANGED=" + strconv.FormatBool(t.Unchanged),
	}}

	select {
	case r.queue <- j:
	default:
		r.fail(j, fmt.Errorf("not run, because %d earlier runs are still waiting", backlog))
	}
}

// Close waits for the queued runs and reports whether all succeeded. Each
// failure has been logged. Add may not be called afterwards.
func (r *Runner) Close() bool {
	close(r.queue)
	<-r.done
	return r.failures.Load() == 0
}

func (r *Runner) run(ctx context.Context, j job) error {
	cmd := exec.CommandContext(ctx, r.program)
	for _, path := range j.paths {
		// The sender chose the name. An absolute path cannot pass for an option.
		abs, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		cmd.Args = append(cmd.Args, abs)
	}

	cmd.Env = append(os.Environ(), j.env...)
	cmd.Stdout = r.output
	cmd.Stderr = r.output
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = grace

	err := cmd.Run()
	if errors.Is(err, exec.ErrWaitDelay) {
		// The program has succeeded, and left a child behind that holds its output open.
		return nil
	}
	return err
}

func (r *Runner) fail(j job, err error) {
	r.failures.Add(1)
	r.log.Error("--exec failed", zap.String("program", r.program), zap.String("name", j.name), zap.Error(err))
}
