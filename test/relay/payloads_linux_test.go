package relay

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// signing has the sender's and the receivers' flags, without a signature and with one.
var signing = map[string]struct{ tx, rx []string }{
	"unsigned": {},
	"signed":   {tx: []string{"--sign-key", signingKey}, rx: []string{"--trust", trustFile}},
}

// eachSigning runs a test without a signature and with one.
func eachSigning(t *testing.T, test func(t *testing.T, txFlags, rxFlags []string)) {
	t.Parallel()
	for name, flags := range signing {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, flags.tx, flags.rx)
		})
	}
}

func TestATreeOfSmallFilesAndLinks(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newSite(t)
		tree := filepath.Join(t.TempDir(), "tree")
		must(t, os.MkdirAll(filepath.Join(tree, "sub"), 0o755))
		names := []string{"link"}
		for i := range 200 {
			name := fmt.Sprintf("sub/%d", i)
			names = append(names, name)
			must(t, sample.Write(filepath.Join(tree, name), int64(i*50), uint64(i)))
		}
		must(t, os.Symlink("sub/7", filepath.Join(tree, "link")))

		s.SetLoss(0.1)
		receivers := []*harness.Daemon{s.relay("--once"), s.Receiver(farA, append(rxFlags, "--once")...)}
		s.Sender(append(txFlags, "--receivers", "2", tree)...).Expect(0)
		for _, rx := range receivers {
			rx.Expect(0)
			for _, name := range names {
				harness.Same(t, filepath.Join(tree, name), filepath.Join(rx.Cmd.Dir, "tree", name))
			}
		}
	})
}

func TestNothingIsAPayloadToo(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		s := newSite(t)
		file := harness.File(t, "empty", 0)
		s.relay()
		for _, payload := range []string{file, "-"} {
			far := s.Receiver(farA, append(rxFlags, "--once")...)
			s.Sender(append(txFlags, "--receivers", "2", payload)...).Expect(0)
			far.Expect(0)
			harness.Same(t, file, far.Report().Path)
		}
	})
}

func TestHolesAndTextStaySmallBehindARelay(t *testing.T) {
	t.Parallel()
	const imageSize = 32 * mib
	s := newSite(t)
	file := filepath.Join(t.TempDir(), "disk.img")
	must(t, os.WriteFile(file, bytes.Repeat([]byte("a line of text\n"), mib/2), 0o644))
	must(t, os.Truncate(file, imageSize))

	relay := s.relay("--once")
	far := s.Receiver(farA, "--once")
	s.slowDown(farA)
	delivered(file, s.Sender("--receivers", "2", "--compress", "on", file), relay, far)
	if got := s.received(farA); got > imageSize/8 {
		t.Errorf("%d bytes crossed the far segment", got)
	}
}

func TestUpdatesBehindARelay(t *testing.T) {
	newer := sample.Bytes(1, longSize)
	older := bytes.Clone(newer)
	copy(older[mib:], "an older version")
	testenv.Each(t, map[string][]byte{"fresh": nil, "updating": older, "unchanged": newer}, func(t *testing.T, atRelay []byte) {
		s := newSite(t)
		file := filepath.Join(t.TempDir(), "a.bin")
		must(t, os.WriteFile(file, newer, 0o644))
		relay := s.relay("--once", "--overwrite")
		if atRelay != nil {
			must(t, os.WriteFile(filepath.Join(relay.Cmd.Dir, "a.bin"), atRelay, 0o644))
		}
		far := s.Receiver(farA, "--once", "--overwrite")
		must(t, os.WriteFile(filepath.Join(far.Cmd.Dir, "a.bin"), older, 0o644))

		delivered(file, s.Sender("--receivers", "2", file), relay, far)
		if got := s.received(farA); got > longSize/4 {
			t.Errorf("%d bytes crossed the far segment", got)
		}
	})
}

func TestAPipeThatPauses(t *testing.T) {
	eachSigning(t, func(t *testing.T, txFlags, rxFlags []string) {
		const timeout = 2 * time.Second
		s := newSite(t)
		s.SetLoss(0.05)
		relay := s.relay("--out", "-", "--timeout", timeout.String())
		far := s.Receiver(farA, append(rxFlags, "--out", "-", "--timeout", timeout.String())...)
		tx := s.NewSender(append(txFlags, "--receivers", "2", "-")...)
		input, err := tx.Cmd.StdinPipe()
		must(t, err)
		tx.Start()

		half := string(sample.Bytes(1, size))
		_, err = io.WriteString(input, half)
		must(t, err)
		harness.Eventually(t, "all that came before the pause", func() bool { return far.Stdout() == half })
		time.Sleep(timeout + time.Second)
		_, err = io.WriteString(input, half)
		must(t, err)
		must(t, input.Close())

		tx.Expect(0)
		wantOutput(t, relay, half+half)
		wantOutput(t, far, half+half)
	})
}

func TestAPipeWithNobodyBehindTheRelay(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	content := strings.Repeat("more than the relay can hold in memory\n", mib)
	relay := s.relay("--once")
	tx := s.NewSender("-")
	tx.Cmd.Stdin = strings.NewReader(content)
	tx.Start().Expect(0)
	relay.Expect(0)
	relay.Await("no receiver has taken the transfer")
	if contentOf(t, relay.Report().Path) != content {
		t.Error("the relay has stored other bytes")
	}
}

func TestDevicesAndStandardOutput(t *testing.T) {
	testenv.Each(t, map[string]bool{"a device at the relay": true, "a pipe at the relay": false}, func(t *testing.T, onDevice bool) {
		s := newSite(t)
		file := harness.File(t, "disk.img", size)
		content := contentOf(t, file)
		devices := []string{testenv.LoopDevice(t, make([]byte, 4*mib))}
		destination := []string{"--out", "-"}
		if onDevice {
			devices = append(devices, testenv.LoopDevice(t, make([]byte, 4*mib)))
			destination = []string{"--device", devices[1]}
		}
		relay := s.relay(destination...)
		disk := s.Receiver(farA, "--device", devices[0])
		pipe := s.Receiver(farB, "--out", "-")

		s.Sender("--receivers", "3", file).Expect(0)
		disk.Expect(0)
		relay.Expect(0)
		wantOutput(t, pipe, content)
		if !onDevice {
			wantOutput(t, relay, content)
		}
		for _, device := range devices {
			if !strings.HasPrefix(contentOf(t, device), content) {
				t.Errorf("%s lacks the image", device)
			}
		}
	})
}

func TestAWatchedFolderRaisesNoAlarmBehindARelay(t *testing.T) {
	t.Parallel()
	const heartbeat = 20 * time.Millisecond
	s := newSite(t)
	watched := t.TempDir()
	relay := s.relay()
	far := s.Receiver(farA)
	tx := s.NewSender("--watch", watched, "--settle", "50ms", "--heartbeat", heartbeat.String(), "--receivers", "2")
	tx.Cmd.Env = append(tx.Cmd.Env, "XDG_STATE_HOME="+t.TempDir())
	tx.Start()

	for i, name := range []string{"first", "second"} {
		file := filepath.Join(watched, name)
		must(t, os.WriteFile(file, []byte(name), 0o644))
		relay.Reports(i + 1)
		far.Reports(i + 1)
		far.Holds(file)
		time.Sleep(30 * heartbeat) // A receiver takes the loss of 20 heartbeats for silence.
	}
	if far.Count("(?i)silent|missed|heartbeat") > 0 {
		t.Error("the receiver behind the relay has raised an alarm")
	}
}

func TestADaemonPassesOnSeveralTransfers(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.relay()
	far := s.Receiver(farA)
	files := []string{harness.File(t, "a.bin", size), harness.File(t, "b.bin", size), harness.File(t, "c.bin", size)}

	// The first transfer waits for a further receiver, so it is still open during the others.
	first := s.Sender("--receivers", "3", files[0])
	far.Await("receiving name=a.bin")
	for _, file := range files[1:] {
		s.SenderOn(neighbour, "--receivers", "2", file).Expect(0)
	}
	s.Receiver(farB, "--once", "--expect", "a.bin").Expect(0)
	first.Expect(0)
	relay.Await("another transfer has the usual port")
	for _, file := range files {
		relay.Holds(file)
		far.Holds(file)
	}
}
