package relay

import (
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// allVerified is the table of a relay and both receivers behind it.
var allVerified = table{"rx1": "verified", "rx3": "verified via rx1", "rx4": "verified via rx1"}

// letRelayFinishAlone stops far receivers early in a transfer, and waits until the relay's folder has the file.
func (s *site) letRelayFinishAlone(file, folder string, far ...*harness.Daemon) {
	s.awaitReceived(farA, mib)
	signalAll(syscall.SIGSTOP, far...)
	awaitCopy(s.t, file, folder)
}

func signalAll(signal syscall.Signal, daemons ...*harness.Daemon) {
	for _, d := range daemons {
		d.Signal(signal)
	}
}

func TestARelayResumesAfterACrash(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newSite(t)
		file := harness.File(t, "a.bin", longSize)
		out := t.TempDir()
		relay := s.relay("--once", "--out", out)
		folder := s.Receiver(farA, append(rxFlags, "--once")...)
		pipe := s.Receiver(farB, append(rxFlags, "--out", "-")...)
		tx := s.Sender(append(txFlags, "--receivers", "3", "--rate", slowRate, singly, file)...)
		s.awaitReceived(gateway, longSize*2/3)
		relay.Kill()

		relay = s.relay("--once", "--out", out)
		delivered(file, tx, folder)
		wantOutput(t, pipe, contentOf(t, file))
		relay.Expect(0)
		wantRows(t, tx.SenderReport().Receivers, allVerified)
		if r := relay.Report(); r.Packets.Innovative*uint64(r.PacketSize) >= longSize {
			t.Error("the relay has fetched all of the file again")
		}
	})
}

func TestARelayThatHasItsCopyResumesAfterACrash(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newSite(t)
		s.slowDown(farA)
		s.slowDown(farB)
		file := harness.File(t, "a.bin", longSize)
		out := t.TempDir()
		relay := s.relay("--once", "--out", out)
		folder := s.Receiver(farA, append(rxFlags, "--once")...)
		pipe := s.Receiver(farB, append(rxFlags, "--out", "-")...)
		tx := s.Sender(append(txFlags, "--receivers", "3", file)...)
		s.letRelayFinishAlone(file, out, folder, pipe)
		relay.Kill()
		signalAll(syscall.SIGCONT, folder, pipe)

		relay = s.relay("--once", "--out", out)
		delivered(file, tx, folder)
		wantOutput(t, pipe, contentOf(t, file))
		relay.Expect(0)
		wantRows(t, tx.SenderReport().Receivers, allVerified)
		if !relay.Report().Unchanged {
			t.Error("the relay has not recognised its copy")
		}
	})
}

func TestTheSenderResumesAfterACrash(t *testing.T) {
	testenv.Each(t, map[string][]string{"a daemon": nil, "once": {"--once"}}, func(t *testing.T, relayFlags []string) {
		s := newSite(t)
		s.DropMulticast(farB, true)
		file := harness.File(t, "a.bin", longSize)
		relay := s.relay(relayFlags...)
		member := s.Receiver(farA, "--once")
		direct := s.Receiver(farB, "--once", "--from", s.far.Gateway.IPv4.String())
		tx := s.Sender("--receivers", "3", "--rate", slowRate, singly, file)
		s.awaitReceived(gateway, longSize/2)
		tx.Kill()

		// The rest is sent in a moment, and nothing tells the sender whom to wait for.
		tx = s.Sender(file)
		delivered(file, tx, member, direct)
		relay.Holds(file)
		wantRows(t, tx.SenderReport().Receivers, allVerified)
	})
}

func TestARestartedRelayWaitsForItsOldReceivers(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.slowDown(farA)
	s.DropMulticast(farA, true)
	file := harness.File(t, "a.bin", longSize)
	out := t.TempDir()
	relay := s.relay("--once", "--out", out)
	direct := s.Receiver(farA, "--once", "--from", s.far.Gateway.IPv4.String())
	tx := s.Sender("--receivers", "2", file)
	s.letRelayFinishAlone(file, out, direct)

	// A newcomer joins the relay's next run at once, and is done before the other has noticed the silence.
	newcomer := s.NewReceiver(farB, "--once")
	relay.Kill()
	direct.Signal(syscall.SIGCONT)
	newcomer.Start()
	s.relay("--once", "--out", out)
	delivered(file, tx, direct, newcomer)
	wantRows(t, tx.SenderReport().Receivers, allVerified)
}
