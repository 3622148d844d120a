package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// test/oneway has the figures. These tests are of the daemons, and of the kernel doing the dropping.

// outageFlags make a transfer of outageSize last about 2.5 s, of which it outlasts an outage of a good second.
var outageFlags = []string{"--one-way", "--k", "32", "--loss", "1%", "--parity", "100%", "--rate", "40mbit"}

const outageSize = 5 * mib

// blackOut makes the receivers' kernels drop everything while the sender's link carries some bytes.
func blackOut(net *harness.LAN, from, to uint64) {
	net.AwaitSent(from)
	net.SetLoss(1)
	net.AwaitSent(to)
	net.SetLoss(0)
}

func TestParityOutlastsAnOutage(t *testing.T) {
	type sending struct {
		txFlags []string
		rxFlags []string
		pipe    bool
		from    uint64
	}
	testenv.Each(t, map[string]sending{
		"a file, at its start": {},
		"a file with a key":    {txFlags: []string{"--key-file"}, rxFlags: []string{"--key-file"}, from: mib},
		"a pipe":               {pipe: true, from: mib},
	}, func(t *testing.T, c sending) {
		net := harness.NewLAN(t, lan.Config{Receivers: 1})
		file := harness.File(t, "a.bin", outageSize)
		if c.txFlags != nil {
			key := harness.Key(t)
			c.txFlags = append(c.txFlags, key)
			c.rxFlags = append(c.rxFlags, key)
		}
		rx := net.Receiver(0, append(c.rxFlags, "--once")...)
		if c.from == 0 {
			net.SetLoss(1)
		}

		path := file
		if c.pipe {
			path = "-"
		}
		tx := net.NewSender(slices.Concat(outageFlags, c.txFlags, []string{"--name", "a.bin", path})...)
		input, err := os.Open(file)
		testenv.Must(t, err)
		defer input.Close()
		tx.Cmd.Stdin = input
		tx.Start()
		blackOut(net, c.from, c.from+mib)

		delivered(file, tx, rx)
		tx.Await(`outlasts an outage of [\d.]+ s`)
		if r := rx.Report(); r.Mended == 0 || r.Packets.Parity == 0 || r.Measured.Outages == 0 {
			t.Errorf("the outage does not show in %+v", r)
		}
		rx.Await(`\d+ generations were mended`)
	})
}

func TestParityWithoutTemporarySpaceComesInWindows(t *testing.T) {
	t.Parallel()
	net := harness.Loopback(t)
	file := harness.File(t, "a.bin", 25*mib) // Its parity is too much for memory.
	rx := net.Receiver(0, "--once", "--drop", "2%")
	tx := net.NewSender("--one-way", "--omega", "4", "--parity", "100%", "--rate", "200mbit", file)
	tx.Cmd.Env = append(tx.Cmd.Env, "TMPDIR="+filepath.Join(t.TempDir(), "absent"))
	delivered(file, tx.Start(), rx)
	tx.Await("one window at a time.*set TMPDIR", "in each window of 128 generations")
	if rx.Report().Mended == 0 {
		t.Error("nothing was mended")
	}
}
