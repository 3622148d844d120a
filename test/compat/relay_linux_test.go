package compat

import (
	"bytes"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// These are the hosts of a relay's test.
const (
	relayHost = iota
	farHost
)

func TestReleasesWithARelay(t *testing.T) {
	t.Parallel()
	for _, commit := range releases {
		t.Run(commit[:7], func(t *testing.T) {
			t.Parallel()
			testenv.Root(t)
			old := build(t, commit)
			t.Run("released receiver", func(t *testing.T) { testReleasedReceiverBehindARelay(t, old) })
			t.Run("relay's restart", func(t *testing.T) { testReleasedReceiverOutlastsItsRelay(t, old) })
			t.Run("released sender", func(t *testing.T) { testRelayBehindAReleasedSender(t, old) })
		})
	}
}

func newRelayLAN(t *testing.T) *harness.LAN {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 1})
	net.AddSegment(lan.SegmentConfig{Behind: net.Hosts.Receivers[relayHost], Receivers: 1})
	net.SetLoss(0.05)
	return net
}

func startRelay(net *harness.LAN, args ...string) *harness.Daemon {
	return net.Receiver(relayHost, append(args, "--iface", lan.Link, "--relay", lan.Downlink)...)
}

func wantRelayedRow(t *testing.T, tx *harness.Daemon) {
	t.Helper()
	rows := tx.SenderReport().Receivers
	if len(rows) != 2 || rows[1].Relay != "rx1" || !rows[1].Verified {
		t.Errorf("the sender lists %+v", rows)
	}
}

// testReleasedReceiverBehindARelay sends a file, a signed file and a pipe.
func testReleasedReceiverBehindARelay(t *testing.T, old release) {
	net := newRelayLAN(t)
	key := "--key-file=" + harness.Key(t)
	signingKey, err := filepath.Abs("../../internal/text/sshkey/testdata/alice")
	must(t, err)
	startRelay(net, key)

	for name, txFlags := range map[string][]string{"plain.bin": nil, "signed.bin": {"--sign-key", signingKey}} {
		file := harness.File(t, name, size)
		far := pair{rx: old}.receiver(net.Network, farHost, "--once", key)
		tx := net.Sender(append(txFlags, "--receivers", "2", key, file)...)
		succeed(t, tx, far)
		far.Holds(file)
		wantRelayedRow(t, tx)
	}

	content := sample.Bytes(1, size)
	far := pair{rx: old}.receiver(net.Network, farHost, "--out", "-", key)
	tx := net.NewSender("--receivers", "2", key, "-")
	tx.Cmd.Stdin = bytes.NewReader(content)
	succeed(t, tx.Start(), far)
	if far.Stdout() != string(content) {
		t.Error("other bytes came out of the pipe")
	}
}

func testReleasedReceiverOutlastsItsRelay(t *testing.T, old release) {
	net := newRelayLAN(t)
	file := harness.File(t, "a.bin", 2*size)
	out := t.TempDir()
	relay := startRelay(net, "--once", "--out", out)
	far := pair{rx: old}.receiver(net.Network, farHost, "--once")
	tx := net.Sender("--receivers", "2", "--k", "32", "--rate", "10mbit", file)
	net.AwaitSent(size)
	relay.Kill()

	startRelay(net, "--once", "--out", out).Expect(0)
	tx.Expect(0)
	far.Expect(0)
	far.Holds(file)
	wantRelayedRow(t, tx)
}

// testRelayBehindAReleasedSender has only the relay in the sender's table, since that sender takes no news of others.
func testRelayBehindAReleasedSender(t *testing.T, old release) {
	net := newRelayLAN(t)
	file := harness.File(t, "a.bin", size)
	relay := startRelay(net, "--once")
	far := net.Receiver(farHost, "--once")
	succeed(t, pair{tx: old}.sender(net.Network, "--receivers", "1", file).Start(), relay)
	far.Expect(0)
	far.Holds(file)
	if rows := relay.Report().Relayed; len(rows) != 1 || !rows[0].Verified {
		t.Errorf("the relay lists %+v", rows)
	}
}
