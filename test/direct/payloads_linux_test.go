package direct

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	signingKey = "../../internal/text/sshkey/testdata/alice"
	trustFile  = signingKey + ".pub"
)

// signing returns the flags of a sender that signs, and of a receiver that trusts it.
func signing(t *testing.T) (txFlags, rxFlags []string) {
	t.Helper()
	key, err := os.ReadFile(signingKey)
	must(t, err)
	private := filepath.Join(t.TempDir(), "id_ed25519")
	must(t, os.WriteFile(private, key, 0o600))
	public, err := filepath.Abs(trustFile)
	must(t, err)
	return []string{"--sign-key", private}, []string{"--trust", public}
}

func TestADaemonGetsSmallFilesBesideAFastGroup(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 1, 1)
	n.Receiver(0)
	rx := n.Receiver(1, "--from", sender)
	for _, size := range []int64{0, 1, 100 * kib} {
		file := harness.File(t, fmt.Sprint(size, ".bin"), size)
		tx := n.Sender(file)
		tx.Expect(0)
		rx.Holds(file)
		wantRows(t, tx, 1, 1)
	}
}

func TestAPipeReachesBothRoutes(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 1, 1)
	file := harness.File(t, "a.bin", 4*mib)
	key := harness.Key(t)
	member := n.Receiver(0, "--once", "--key-file", key)
	rx := asking(n, 1, "--key-file", key)
	tx := piping(t, n, file, "--receivers", "2", "--key-file", key)
	delivered(file, tx, member, rx)
	wantRows(t, tx, 1, 1)
}

func TestAnUpdateFetchesOnlyWhatHasChanged(t *testing.T) {
	t.Parallel()
	const size = 8 * mib
	n := newLAN(t, 0, 1)
	file := harness.File(t, "a.bin", size)
	older, err := os.ReadFile(file)
	must(t, err)
	copy(older[size/2:], "an older version")
	rx := asking(n, 0, "--overwrite")
	must(t, os.WriteFile(filepath.Join(rx.Cmd.Dir, "a.bin"), older, 0o600))

	delivered(file, n.Sender(file), rx)
	wantAtMost(t, "the receiver's link", received(t, n, 0), size/4)
}

func TestAKilledReceiverResumesAsTheSameMachine(t *testing.T) {
	t.Parallel()
	const size = 24 * mib
	n := newLAN(t, 0, 1)
	file := harness.File(t, "a.bin", size)
	out := t.TempDir()
	first := asking(n, 0, "--out", out)
	tx := n.Sender("--rate", "80mbit", file)
	awaitReceived(t, n, 0, size*3/4)
	first.Kill()

	second := asking(n, 0, "--out", out)
	second.Expect(0)
	tx.Expect(0)
	harness.Same(t, file, filepath.Join(out, "a.bin"))
	wantRows(t, tx, 0, 1)
	if second.Report().Saved.Held == 0 {
		t.Error("the second run kept nothing of the first")
	}
}

func TestAWatchedFolder(t *testing.T) {
	t.Parallel()
	n := newLAN(t, 0, 1)
	outbox := t.TempDir()
	rx := n.Receiver(0, "--from", sender)
	n.Sender("--watch", outbox, "--settle", "100ms", "--state", filepath.Join(t.TempDir(), "state"))
	for i, name := range []string{"a.bin", "b.bin"} {
		path := filepath.Join(outbox, name)
		must(t, os.Rename(harness.File(t, name, 100*kib), path))
		rx.Reports(i + 1)
		rx.Holds(path)
	}
}

func TestAnUnwantedTransferIsDeclinedOnce(t *testing.T) {
	type refusal struct {
		rxFlags func(*testing.T) []string
		reason  string
	}
	testenv.Each(t, map[string]refusal{
		"another name": {func(*testing.T) []string { return []string{"--expect", "b.bin"} }, "expects something else"},
		"unsigned": {func(t *testing.T) []string {
			_, trust := signing(t)
			return trust
		}, "signed"},
	}, func(t *testing.T, r refusal) {
		n := newLAN(t, 0, 1)
		rx := asking(n, 0, r.rxFlags(t)...)
		tx := n.Sender("--wait", "2s", harness.File(t, "a.bin", 4*mib))
		tx.Expect(1)
		wantOnce(t, tx, "does not take this transfer.*"+r.reason)
		wantOnce(t, rx, "ignoring a transfer.*"+r.reason)
		wantAtMost(t, "the receiver's link", received(t, n, 0), chatter)
	})
}

func TestAListShowsTheSendersOfferOnce(t *testing.T) {
	testenv.Each(t, map[string]int{"multicast arrives": 0, "it does not": 1}, func(t *testing.T, host int) {
		const second = "10.77.0.2"
		n := newLAN(t, 1, 1)
		testenv.RunIn(t, n.Hosts.Sender.Namespace, "ip address add "+second+"/24 dev lan0")
		n.SenderOn(1-host, harness.File(t, "other.bin", kib))
		file := harness.File(t, "a.bin", 4*mib)
		tx := n.Sender(file)

		list := n.NewReceiver(host, "--list", "--wait", "30s", "--from", second).Start()
		list.Expect(0)
		wantOnce(t, list, `\.bin`)
		wantOnce(t, list, `a\.bin`)
		wantAtMost(t, "the list's link", received(t, n, host), chatter)

		delivered(file, tx, asking(n, host))
		if r := tx.SenderReport(); len(r.Receivers) != 1 || len(r.Declined) != 0 {
			t.Errorf("the list has left a trace: %+v, %+v", r.Receivers, r.Declined)
		}
	})
}
