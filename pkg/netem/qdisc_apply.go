package netem

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
)

// ErrUnavailable means that this machine has no tc, or its kernel no netem.
var ErrUnavailable = errors.New("netem is not available")

// Apply makes q the root qdisc of an interface, in place of the one it has. It
// runs tc in the calling thread's network namespace, and needs CAP_NET_ADMIN there.
func (q Qdisc) Apply(ctx context.Context, device string) error {
	if q.Loss.kind == kindTrace {
		return errors.New("netem cannot replay a trace")
	}
	if q.Loss.kind == kindMarkov {
		return errors.New("netem cannot follow a general Markov chain: use its gemodel or state")
	}

	// Replacing one netem with another would keep any old settings that q does not name.
	if err := Clear(ctx, device); err != nil {
		return err
	}

	args := []string{"qdisc", "replace", "dev", device, "root", "netem"}
	args = append(args, strings.Fields(q.String())...)
	_, err := runTC(ctx, args...)
	return err
}

// Clear removes an interface's root qdisc if it is netem, and leaves any other alone.
func Clear(ctx context.Context, device string) error {
	shown, err := runTC(ctx, "qdisc", "show", "dev", device, "root")
	if err != nil {
		return err
	}
	if !strings.HasPrefix(shown, "qdisc netem ") {
		return nil
	}
	_, err = runTC(ctx, "qdisc", "del", "dev", device, "root")
	return err
}

// runTC runs tc and returns what it printed.
func runTC(ctx context.Context, args ...string) (string, error) {
	path, err := findTC()
	if err != nil {
		return "", err
	}

	out, err := exec.CommandContext(ctx, path, args...).CombinedOutput()
	if err == nil {
		return string(out), nil
	}
	if ctx.Err() != nil {
		return "", ctx.Err()
	}

	firstLine, _, _ := strings.Cut(string(out), "\n")
	if strings.Contains(firstLine, "qdisc kind is unknown") || strings.Contains(firstLine, "qdisc not found") {
		return "", fmt.Errorf("%w: the kernel lacks it, or needs modprobe sch_netem", ErrUnavailable)
	}
	return "", fmt.Errorf("tc %s: %s (%w)", strings.Join(args, " "), firstLine, err)
}

// findTC returns the path of tc. It looks in sbin too, which an ordinary user's PATH often lacks.
func findTC() (string, error) {
	for _, name := range []string{"tc", "/usr/sbin/tc", "/sbin/tc"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%w: install tc, from iproute2", ErrUnavailable)
}
