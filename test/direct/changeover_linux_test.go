package direct

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	// changeOverSize takes over a second at changeOverRate, so that a busy machine can still stop the multicast in time.
	changeOverSize = 12 * mib
	changeOverRate = "60mbit"

	changedOver = "goes on by another"
)

// changeOver is a transfer whose multicast stops halfway.
type changeOver struct {
	source      string // It is "file", "tree" or "pipe".
	destination string // It is "folder", "device" or "stdout".
	signed      bool
	alone       bool // The group has no other receiver.
}

func TestChangingOver(t *testing.T) {
	testenv.Each(t, map[string]changeOver{
		"a file":                    {source: "file", destination: "folder"},
		"a signed tree, alone":      {source: "tree", destination: "folder", signed: true, alone: true},
		"a signed file to a device": {source: "file", destination: "device", signed: true},
		"a file to standard output": {source: "file", destination: "stdout"},
		"a signed pipe":             {source: "pipe", destination: "stdout", signed: true},
		"a pipe, alone":             {source: "pipe", destination: "folder", alone: true},
	}, testChangeOver)
}

func testChangeOver(t *testing.T, c changeOver) {
	n := newLAN(t, 2, 0)
	file := harness.File(t, "a.bin", changeOverSize)
	var txFlags, rxFlags []string
	if c.signed {
		txFlags, rxFlags = signing(t)
	}
	members := 0
	if !c.alone {
		members++
		n.Receiver(1, "--once")
	}
	rx, copied := c.startReceiver(t, n, file, rxFlags)
	tx := c.startSender(t, n, file, append(txFlags, "--rate", changeOverRate, "--receivers", strconv.Itoa(members+1)))

	awaitReceived(t, n, 0, changeOverSize/2)
	n.DropMulticast(0, true)
	rx.Await(changedOver)
	n.DropMulticast(0, !c.alone) // With no other receiver, multicast that comes back adds nothing to the count.

	rx.Expect(0)
	tx.Expect(0)
	harness.Same(t, file, copied)
	wantRows(t, tx, members, 1)
	wantOnce(t, rx, changedOver)
	wantAtMost(t, "the receiver's link", received(t, n, 0), changeOverSize*7/5)
}

// startReceiver also returns the path at which the file's copy is to be.
func (c changeOver) startReceiver(t *testing.T, n *harness.LAN, file string, flags []string) (rx *harness.Daemon, copied string) {
	flags = append(flags, "--once", "--from", sender)
	switch c.destination {
	case "device":
		copied = testenv.LoopDevice(t, make([]byte, changeOverSize))
		rx = n.NewReceiver(0, append(flags, "--device", copied)...)
	case "stdout":
		copied = filepath.Join(t.TempDir(), "stdout")
		output, err := os.Create(copied)
		must(t, err)
		defer output.Close()
		rx = n.NewReceiver(0, append(flags, "--out", "-")...)
		rx.Cmd.Stdout = output
	default:
		rx = n.NewReceiver(0, flags...)
		copied = filepath.Join(rx.Cmd.Dir, "a.bin")
		if c.source == "tree" {
			copied = filepath.Join(rx.Cmd.Dir, filepath.Base(filepath.Dir(file)), "a.bin")
		}
	}
	rx.Start().Await("listening")
	return rx, copied
}

func (c changeOver) startSender(t *testing.T, n *harness.LAN, file string, flags []string) *harness.Daemon {
	switch c.source {
	case "pipe":
		return piping(t, n, file, flags...)
	case "tree":
		return n.Sender(append(flags, filepath.Dir(file))...)
	default:
		return n.Sender(append(flags, file)...)
	}
}

func TestMulticastThatComesBackDoesNoHarm(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 1, 1)
	file := harness.File(t, "a.bin", 8*mib)
	member := n.Receiver(0, "--once")
	rx := asking(n, 1)
	tx := n.Sender("--rate", "100mbit", "--receivers", "2", file)
	awaitReceived(t, n, 1, 2*mib)
	n.DropMulticast(1, false)
	delivered(file, tx, member, rx)
	wantRows(t, tx, 1, 1)
}
