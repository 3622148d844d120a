package relay

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
)

// newDiode returns a site whose gateway cannot answer the sender, and whose far segment loses more than the sender allows for.
func newDiode(t *testing.T) *site {
	s := newSite(t)
	must(t, s.Hosts.Receivers[gateway].Mute())
	must(t, s.Hosts.Receivers[farA].SetLoss(0.3))
	return s
}

func TestOnePassWithAnOutageGoesOnWithFeedback(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newDiode(t)
		file := harness.File(t, "a.bin", longSize)
		relay := s.relay("--once")
		far := s.Receiver(farA, append(rxFlags, "--once")...)
		tx := s.Sender(append(txFlags, "--one-way", "--rate", slowRate, "--parity", "50%", file)...)
		s.awaitReceived(gateway, mib)
		must(t, s.Hosts.Receivers[gateway].SetLoss(1))
		time.Sleep(300 * time.Millisecond)
		must(t, s.Hosts.Receivers[gateway].SetLoss(0))

		delivered(file, tx, relay, far)
		wantRows(t, relay.Report().Relayed, table{"rx3": "verified"})
	})
}

func TestARelayJoinsACarouselLate(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newDiode(t)
		file := harness.File(t, "a.bin", size)
		far := s.Receiver(farA, append(rxFlags, "--once")...)
		s.Sender(append(txFlags, "--one-way", "--rate", slowRate, "--passes", "0", file)...)
		s.AwaitSent(size / 2)
		relay := s.relay("--once")
		for _, rx := range []*harness.Daemon{relay, far} {
			rx.Expect(0)
			rx.Holds(file)
		}
	})
}

func TestAOneWayPipeGoesOnWithFeedback(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newDiode(t)
		content := string(sample.Bytes(1, size))
		relay := s.relay("--out", "-")
		far := s.Receiver(farA, append(rxFlags, "--out", "-")...)
		tx := s.NewSender(append(txFlags, "--one-way", "--rate", slowRate, "-")...)
		tx.Cmd.Stdin = strings.NewReader(content)
		tx.Start().Expect(0)
		wantOutput(t, relay, content)
		wantOutput(t, far, content)
	})
}

// The stream is far longer than the relay's windows, which are small with so small a K.
func TestAStalledReceiverDoesNotCostTheRelayAOneWayPipe(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	content := sample.Bytes(1, 8*mib)
	original := filepath.Join(t.TempDir(), "log")
	must(t, os.WriteFile(original, content, 0o644))
	relay := s.relay("--once")
	far := s.Receiver(farA, "--once")
	input, feed := io.Pipe()
	defer feed.Close()
	tx := s.NewSender("--one-way", "--rate", "40mbit", "--k", "1", "--mtu", "200", "--omega", "0", "--name", "log", "-")
	tx.Cmd.Stdin = input
	tx.Start()
	relay.Await("sending")
	far.Signal(syscall.SIGSTOP)

	_, err := feed.Write(content)
	must(t, err)
	must(t, feed.Close())
	awaitCopy(t, original, relay.Cmd.Dir)
	far.Signal(syscall.SIGCONT)
	delivered(original, tx, relay, far)
}
