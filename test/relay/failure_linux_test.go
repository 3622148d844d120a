package relay

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestARelayThatEndsFailsOnlyThoseBehindIt(t *testing.T) {
	type ending struct {
		host   int
		signal syscall.Signal
		rows   table
		note   string
	}
	testenv.Each(t, map[string]ending{
		"the first is killed": {
			host:   gateway,
			signal: syscall.SIGKILL,
			rows:   table{"rx1": "silent", "rx2": "verified", "rx3": "silent via rx1", "rx4": "silent via rx1", "rx5": "silent via rx4"},
			note:   "^rx5: its relay rx1 stopped answering$",
		},
		"the second is killed": {
			host:   farB,
			signal: syscall.SIGKILL,
			rows:   table{"rx1": "verified", "rx2": "verified", "rx3": "verified via rx1", "rx4": "silent via rx1", "rx5": "silent via rx4"},
			note:   "^rx5: its relay rx4 stopped answering$",
		},
		"the first is stopped": {
			host:   gateway,
			signal: syscall.SIGTERM,
			rows:   table{"rx1": "failed", "rx2": "verified", "rx3": "failed via rx1", "rx4": "failed via rx1", "rx5": "failed via rx4"},
			note:   "^rx5: its relay rx1 failed$",
		},
	}, func(t *testing.T, end ending) {
		const timeout = "--timeout=3s"
		s := newSite(t)
		last := s.extend(farB)
		file := harness.File(t, "a.bin", longSize)
		receivers := []*harness.Daemon{
			s.relay("--once", timeout),
			s.Receiver(neighbour, "--once", timeout),
			s.Receiver(farA, "--once", timeout),
			s.Receiver(farB, relaying("--once", timeout)...),
			s.Receiver(last, "--once", timeout),
		}
		tx := s.Sender("--receivers", "5", "--rate", slowRate, singly, timeout, file)
		s.awaitReceived(gateway, mib)
		receivers[end.host].Signal(end.signal)

		tx.Expect(1)
		tx.Await(end.note)
		wantRows(t, tx.SenderReport().Receivers, end.rows)
		receivers[neighbour].Holds(file)
		receivers[last].Expect(1)
	})
}

func TestARelayThatCannotStoreNamesThoseBehindIt(t *testing.T) {
	type fault struct {
		prepare func(t *testing.T, out string)
		cause   string
	}
	testenv.Each(t, map[string]fault{
		"an existing file": {cause: "--overwrite", prepare: func(t *testing.T, out string) {
			must(t, os.WriteFile(filepath.Join(out, "a.bin"), []byte("another file"), 0o644))
		}},
		"a full disk": {cause: "space|free", prepare: func(t *testing.T, out string) {
			if err := unix.Mount("rlncast-test", out, "tmpfs", 0, "size=1m"); err != nil {
				testenv.Missing(t, "needs to mount a tmpfs: %v", err)
			}
			t.Cleanup(func() { must(t, unix.Unmount(out, unix.MNT_DETACH)) })
		}},
	}, func(t *testing.T, f fault) {
		s := newSite(t)
		file := harness.File(t, "a.bin", size)
		out := t.TempDir()
		f.prepare(t, out)
		relay := s.relay("--once", "--out", out)
		near := s.Receiver(neighbour, "--once")
		far := s.Receiver(farA, "--once")
		tx := s.Sender("--receivers", "3", "--wait", "10s", file)

		tx.Expect(1)
		tx.Await("sending receivers=3", "^rx1: .*("+f.cause+")", "^rx3: its relay rx1 failed$")
		wantRows(t, tx.SenderReport().Receivers, table{"rx1": "failed", "rx2": "verified", "rx3": "failed via rx1"})
		near.Holds(file)
		relay.Expect(1)
		far.Expect(1)
		far.Await("the relay failed: .*(" + f.cause + ")")
	})
}

func TestAConflictInABatchAtTheRelayCostsOthersNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.slowDown(farA) // The relay has committed the batch long before it has passed it on.
	watched := t.TempDir()
	var files []string
	for i, name := range []string{"a", "b", "c"} {
		files = append(files, filepath.Join(watched, name))
		must(t, sample.Write(files[i], mib, uint64(i)))
	}
	relay := s.relay()
	must(t, os.WriteFile(filepath.Join(relay.Cmd.Dir, "c"), []byte("another file"), 0o644))
	far := s.Receiver(farA)
	tx := s.NewSender("--watch", watched, "--settle", "50ms", "--receivers", "2")
	tx.Cmd.Env = append(tx.Cmd.Env, "XDG_STATE_HOME="+t.TempDir())

	wantRows(t, tx.Start().SenderReport().Receivers, table{"rx1": "failed", "rx3": "verified via rx1"})
	relay.Await("stored 2 of 3 files")
	for _, file := range files {
		far.Holds(file)
	}
}

func TestAFarLinkThatStaysDownIsNamedAsTheCause(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := harness.File(t, "a.bin", longSize)
	relay := s.relay("--once", "--verbose", "--timeout", "2s")
	s.Receiver(farA, "--once")
	tx := s.Sender("--receivers", "3", file)
	relay.Await("receiver joined")
	must(t, s.far.Gateway.Down())
	s.Receiver(neighbour, "--once") // The data starts only now.

	tx.Expect(1)
	tx.Await("^rx3: its relay could not go on: .*link is down")
	relay.Expect(0)
	relay.Holds(file)
}
