package compat

import (
	"os"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	directSize = 12 << 20
	// directRate makes a transfer last long enough for its multicast to be stopped halfway.
	directRate = "60mbit"
)

// The first release knows only the plain form, so its receiver makes a sender use that.
func TestDirectReceiversBesideTheFirstRelease(t *testing.T) {
	testenv.Root(t)
	old := build(t, releases[0])

	t.Run("its sender's multicast is taken", func(t *testing.T) {
		t.Parallel()
		net := harness.NewLAN(t, lan.Config{Receivers: 1})
		file := harness.File(t, "a.bin", 1<<20)
		rx := net.Receiver(0, "--once", "--from", net.Hosts.Sender.IPv4.String())
		old.of(net.NewSender(file)).Start().Expect(0)
		rx.Expect(0)
		rx.Holds(file)
	})
	for _, source := range []string{"file", "pipe"} {
		t.Run("changing over from a plain "+source, func(t *testing.T) {
			t.Parallel()
			testPlainChangeOver(t, old, source == "pipe")
		})
	}
}

func testPlainChangeOver(t *testing.T, old release, piped bool) {
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	file := harness.File(t, "a.bin", directSize)
	from := net.Hosts.Sender.IPv4.String()
	net.DropMulticast(2, true)
	receivers := []*harness.Daemon{
		pair{rx: old}.receiver(net.Network, 0, "--once"),
		net.Receiver(1, "--once", "--from", from),
		net.Receiver(2, "--once", "--from", from),
	}

	input, err := os.Open(file)
	must(t, err)
	defer input.Close()
	source := file
	if piped {
		source = "-"
	}
	tx := net.NewSender("--receivers", "3", "--rate", directRate, "--name", "a.bin", source)
	tx.Cmd.Stdin = input
	tx.Start()

	received := func() uint64 {
		c, err := net.Hosts.Receivers[1].Counters()
		must(t, err)
		return c.ReceivedBytes
	}
	harness.Eventually(t, "half of the payload", func() bool { return received() > directSize/2 })
	net.DropMulticast(1, true)

	tx.Expect(0)
	for _, rx := range receivers {
		rx.Expect(0)
		rx.Holds(file)
	}
	receivers[1].Await("goes on by another")
	if rows := tx.SenderReport().Receivers; len(rows) != len(receivers) {
		t.Errorf("the table has %+v", rows)
	}
	if got := received(); got > directSize*7/5 {
		t.Errorf("%d bytes came for a payload of %d", got, directSize)
	}
}
