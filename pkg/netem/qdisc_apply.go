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
	// Replacing one netem with another would keep the settings left unsaid.
	if err := Clear(ctx, device); err != nil {
		return err
	}
	_, err := tc(ctx, append([]string{"qdisc", "replace", "dev", device, "root", "netem"}, strings.Fields(q.String())...)...)
	return err
}

// Clear removes an interface's root qdisc if it is netem, and leaves any other alone.
func Clear(ctx context.Context, device string) error {
	shown, err := tc(ctx, "qdisc", "show", "dev", device, "root")
	if err == nil && strings.HasPrefix(shown, "qdisc netem ") {
		_, err = tc(ctx, "qdisc", "del", "dev", device, "root")
	}
	return err
}

func tc(ctx context.Context, args ...string) (string, error) {
	// An ordinary user's PATH often lacks sbin.
	for _, name := range []string{"tc", "/usr/sbin/tc", "/sbin/tc"} {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		out, err := exec.CommandContext(ctx, path, args...).CombinedOutput()
		said, _, _ := strings.Cut(string(out), "\n")
		switch {
		case err == nil:
			return string(out), nil
		case ctx.Err() != nil:
			return "", ctx.Err()
		case strings.Contains(said, "qdisc kind is unknown"), strings.Contains(said, "qdisc not found"):
			return "", fmt.Errorf("%w: the kernel lacks it, or needs modprobe sch_netem", ErrUnavailable)
		}
		return "", fmt.Errorf("tc %s: %s (%w)", strings.Join(args, " "), said, err)
	}
	return "", fmt.Errorf("%w: install tc, from iproute2", ErrUnavailable)
}
