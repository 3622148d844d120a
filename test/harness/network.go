package harness

import (
	"fmt"
	"os/exec"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/test/testenv"
)

// Network is where a test's daemons run.
type Network struct {
	t testing.TB
	// flags come before the test's own, which override them.
	flags         []string
	startSender   starter
	startReceiver func(host int, cmd *exec.Cmd) error
}

// Loopback is unicast to a free port of 127.0.0.1, for one receiver at a time.
// It needs no privileges.
func Loopback(t testing.TB) *Network {
	t.Helper()
	return &Network{
		t:             t,
		flags:         []string{"--group", testenv.FreeAddress(t).String()},
		startSender:   (*exec.Cmd).Start,
		startReceiver: func(_ int, cmd *exec.Cmd) error { return cmd.Start() },
	}
}

// Sender starts rlnc-tx.
func (n *Network) Sender(args ...string) *Daemon {
	n.t.Helper()
	return n.NewSender(args...).Start()
}

// Receiver starts rlnc-rx on host i, counted from 0, and waits until it listens.
func (n *Network) Receiver(i int, args ...string) *Daemon {
	n.t.Helper()
	d := n.NewReceiver(i, args...).Start()
	d.Await("listening")
	return d
}

// NewSender is Sender without the start, so that Cmd can be adjusted.
func (n *Network) NewSender(args ...string) *Daemon {
	n.t.Helper()
	return newDaemon(n.t, "tx", testenv.Binary(n.t, "rlnc-tx"), n.startSender, slices.Concat(n.flags, args))
}

// NewReceiver is Receiver without the start or the wait. The receiver on host 0
// is named rx1.
func (n *Network) NewReceiver(i int, args ...string) *Daemon {
	n.t.Helper()
	name := fmt.Sprintf("rx%d", i+1)
	start := func(cmd *exec.Cmd) error { return n.startReceiver(i, cmd) }
	args = slices.Concat([]string{"--name", name}, n.flags, args)
	return newDaemon(n.t, name, testenv.Binary(n.t, "rlnc-rx"), start, args)
}
