package compat

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// fellBack is what a sender logs when it leaves the packed form.
const fellBack = "sending every byte as it is"

// testForms has released daemons meet the packed form, which they do not know.
func testForms(t *testing.T, old release) {
	testenv.Each(t, map[string]func(*testing.T, pair){
		"a file with a released receiver at the start": testFileForBothReleases,
		"a pipe with a released receiver at the start": testPipeForBothReleases,
		"a released receiver joins a file late":        testLateForAFile,
		"a released receiver joins a pipe late":        testLateForAPipe,
		"a released receiver hears compression":        testCompressionOneWay,
		"resuming across forms":                        testResumingAcrossForms,
	}, func(t *testing.T, test func(*testing.T, pair)) { test(t, pair{rx: old}) })
}

// packable returns bytes that the packed form has every kind of record for. Its random bytes come in two runs.
func packable() []byte {
	text := bytes.Repeat([]byte("generation "), size/40)
	return slices.Concat(sample.Bytes(1, size/2), make([]byte, size/2), text, sample.Bytes(2, size/2))
}

// fileOf writes a.bin into a new folder, and returns its path.
func fileOf(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "a.bin")
	must(t, os.WriteFile(path, content, 0o644))
	return path
}

// updater starts a present receiver that has the second half of the file, and returns it with the path of its copy.
func updater(t *testing.T, net *harness.LAN, host int) (*harness.Daemon, string) {
	content := packable()
	copied := fileOf(t, content[len(content)/2:])
	return net.Receiver(host, "--once", "--overwrite", "--out", filepath.Dir(copied)), copied
}

func printed(t *testing.T, rx *harness.Daemon, content []byte) {
	t.Helper()
	rx.Expect(0)
	if rx.Stdout() != string(content) {
		t.Errorf("%s printed other bytes", rx.Name)
	}
}

func storedNothing(t *testing.T, rx *harness.Daemon) {
	t.Helper()
	if entries, err := os.ReadDir(rx.Cmd.Dir); err != nil || len(entries) > 0 {
		t.Errorf("%s has stored %v (%v)", rx.Name, entries, err)
	}
}

func testFileForBothReleases(t *testing.T, p pair) {
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	content := packable()
	file := fileOf(t, content)
	released := p.receiver(net.Network, 0, "--once")
	updating, copied := updater(t, net, 1)
	piping := net.Receiver(2, "--out", "-")
	tx := net.Sender("--receivers", "3", "--rate", "30mbit", file)
	succeed(t, tx, released)
	succeed(t, tx, updating)
	released.Holds(file)
	harness.Same(t, file, copied)
	printed(t, piping, content)

	// The plain form alone takes about 1.05 times the file, and both forms would take over 1.6.
	tx.Await(fellBack)
	if r := tx.SenderReport(); r.Sent.Bytes > r.Bytes*3/2 || r.Saved.Total() > 0 {
		t.Errorf("%d bytes were sent for %d, and %+v saved", r.Sent.Bytes, r.Bytes, r.Saved)
	}
}

func testPipeForBothReleases(t *testing.T, p pair) {
	net := harness.NewLAN(t, lan.Config{Receivers: 2})
	content := packable()
	released := p.receiver(net.Network, 0, "--out", "-")
	present := net.Receiver(1, "--out", "-")
	tx := net.NewSender("--receivers", "2", "--rate", "30mbit", "-")
	tx.Cmd.Stdin = bytes.NewReader(content)
	tx.Start().Expect(0)
	printed(t, released, content)
	printed(t, present, content)
}

func testLateForAFile(t *testing.T, p pair) {
	net := harness.NewLAN(t, lan.Config{Receivers: 2})
	file := fileOf(t, packable())
	present, copied := updater(t, net, 0)
	tx := net.Sender("--receivers", "1", "--k", "32", "--rate", "10mbit", "--verbose", file)
	// Being stopped, the present receiver keeps the packed form going until the other has joined.
	net.AwaitSent(size / 16)
	present.Signal(syscall.SIGSTOP)
	released := p.receiver(net.Network, 1, "--once", "--drop", "10%", "--seed", "1")
	tx.Await("receiver joined.*rx2")
	if tx.Count(fellBack) > 0 {
		t.Error("the packed form ended while a receiver was using it")
	}
	present.Signal(syscall.SIGCONT)

	succeed(t, tx, present)
	succeed(t, tx, released)
	tx.Await(fellBack, "verified by 2 of 2")
	harness.Same(t, file, copied)
	released.Holds(file)
	if present.Report().Saved.Held == 0 {
		t.Error("the present receiver had no update")
	}
	// Over 2,500 packets, five standard errors of this loss are 0.03.
	for _, loss := range []float64{released.Report().Measured.Loss, tx.SenderReport().Receivers[1].Loss} {
		if loss < 0.07 || loss > 0.13 {
			t.Errorf("a loss of 0.1 was measured as %v", loss)
		}
	}
}

func testLateForAPipe(t *testing.T, p pair) {
	net := harness.NewLAN(t, lan.Config{Receivers: 2})
	content := packable()
	present := net.Receiver(0, "--out", "-")
	tx := net.NewSender("--receivers", "1", "--rate", "30mbit", "-")
	in, err := tx.Cmd.StdinPipe()
	must(t, err)
	tx.Start()
	_, err = in.Write(content[:size])
	must(t, err)

	released := p.receiver(net.Network, 1, "--once")
	released.Expect(1)
	released.Await("the sender gave up on this receiver")
	tx.Await("rx2.*too old a release")
	storedNothing(t, released)

	_, err = in.Write(content[size:])
	must(t, err)
	must(t, in.Close())
	printed(t, present, content)
	tx.Await(`^ *rx1 .* verified$`)
}

func testCompressionOneWay(t *testing.T, p pair) {
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	file := fileOf(t, packable())
	released := []*harness.Daemon{p.receiver(net.Network, 0, "--once"), p.receiver(net.Network, 1, "--out", "-")}
	present := net.Receiver(2, "--once")
	succeed(t, net.Sender("--one-way", "--compress", "on", "--rate", "30mbit", file), present)
	present.Holds(file)
	for _, rx := range released {
		rx.Expect(1)
		rx.Await("needs a later release")
		storedNothing(t, rx)
	}
	if released[1].Stdout() != "" {
		t.Error("bytes went down the pipe")
	}
}

// testResumingAcrossForms stops a transfer within its second run of random bytes, and has others finish it.
func testResumingAcrossForms(t *testing.T, p pair) {
	old := p.rx
	packed := pair{}
	for name, c := range map[string]struct {
		before, after pair
		stopAt        uint64 // The sender has then sent this many bytes.
	}{
		"packed, then released":            {packed, pair{old, old}, size * 7 / 8},
		"packed, then a released sender":   {packed, pair{tx: old}, size * 7 / 8},
		"packed, then a released receiver": {packed, pair{rx: old}, size * 7 / 8},
		"released, then packed":            {pair{old, old}, packed, size * 3 / 2},
		"a released sender, then packed":   {pair{tx: old}, packed, size * 3 / 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			net := harness.NewLAN(t, lan.Config{Receivers: 1})
			file := fileOf(t, packable())
			out := t.TempDir()
			flags := []string{"--receivers", "1", "--k", "32", "--interleave", "1", file}
			rx := c.before.receiver(net.Network, 0, "--once", "--out", out)
			tx := c.before.sender(net.Network, append(flags, "--rate", "5mbit")...).Start()
			net.AwaitSent(c.stopAt)
			tx.Kill()
			rx.Signal(syscall.SIGTERM)
			rx.Expect(1)

			rx = c.after.receiver(net.Network, 0, "--once", "--out", out)
			succeed(t, c.after.sender(net.Network, flags...).Start(), rx)
			harness.Same(t, file, filepath.Join(out, "a.bin"))
			if r := rx.Report(); r.Packets.Innovative*uint64(r.PacketSize) > size/2 {
				t.Errorf("%d packets were fetched, which is more than the last run of random bytes", r.Packets.Innovative)
			}
		})
	}
}
