//go:build linux

package payloads

import (
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// member is a receiver in a group, and a check of its copy.
type member struct {
	*harness.Daemon
	check func()
}

// holder starts a receiver whose folder has that version of the image, unless it is nil.
func holder(t *testing.T, net *harness.LAN, host int, old, image []byte) member {
	out := t.TempDir()
	if old != nil {
		write(t, out, "image", old)
	}
	rx := net.Receiver(host, "--once", "--overwrite", "--out", out)
	return member{rx, func() { holds(t, filepath.Join(out, "image"), image) }}
}

// piper starts a receiver that writes the image to standard output.
func piper(t *testing.T, net *harness.LAN, host int, image []byte) member {
	rx := net.Receiver(host, "--out", "-")
	return member{rx, func() {
		if rx.Stdout() != string(image) {
			t.Error("standard output is not the image")
		}
	}}
}

func allFinish(members ...member) {
	for _, m := range members {
		m.Expect(0)
		m.check()
	}
}

func TestGroupWithDifferentVersions(t *testing.T) {
	const change = 200_000
	image := olderImage()
	testenv.Each(t, map[string]bool{"all have one": false, "some have none": true}, func(t *testing.T, someHaveNone bool) {
		net := harness.NewLAN(t, lan.Config{Receivers: 5})
		members := []member{
			holder(t, net, 0, changed(image, mib, change), image),
			holder(t, net, 1, slices.Concat(image[:3*mib], image[3*mib+change:]), image),
			holder(t, net, 2, image, image),
		}
		receivers := "3"
		needed := 2 * change
		if someHaveNone {
			members = append(members, holder(t, net, 3, nil, image), piper(t, net, 4, image))
			receivers = "5"
			needed = len(image)
		}
		tx := net.Sender("--receivers", receivers, "--rate", "30mbit", write(t, t.TempDir(), "image", image))
		sentAbout(t, tx, needed)
		allFinish(members...)
	})
}

func TestLateJoinersOfAnUpdate(t *testing.T) {
	t.Parallel()
	image := slices.Concat(olderImage()[:2*mib], make([]byte, mib), prose("text", mib))
	net := harness.NewLAN(t, lan.Config{Receivers: 4})
	net.SetLoss(0.05)
	first := holder(t, net, 0, changed(image, mib/2, mib), image)
	tx := net.Sender("--receivers", "1", "--rate", "20mbit", write(t, t.TempDir(), "image", image))
	// Being stopped, the first receiver keeps the sender there until the others have finished.
	net.AwaitSent(mib / 8)
	first.Signal(syscall.SIGSTOP)

	updater := holder(t, net, 1, changed(image, 0, 1000), image)
	allFinish(updater)
	if r := updater.Report(); r.Saved.Held < mib*3/2 {
		t.Errorf("a late receiver with an older version saved %+v", r.Saved)
	}
	allFinish(piper(t, net, 2, image), holder(t, net, 3, nil, image))
	first.Signal(syscall.SIGCONT)
	allFinish(first)
	tx.Expect(0)
	tx.Await("verified by 4 of 4")
}
