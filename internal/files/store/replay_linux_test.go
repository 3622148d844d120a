package store

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/files/manifest"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// openStamping returns a Store that may overwrite, on a file system that keeps stamps.
func openStamping(t *testing.T) (s *Store, dir string) {
	dir = t.TempDir()
	if err := unix.Setxattr(dir, "user.test", []byte{1}, 0); err != nil {
		t.Skip("no extended attributes here:", err)
	}
	return open(t, Config{Dir: dir, Overwrite: true}), dir
}

func hoursIn(n int) time.Time { return moment.Add(time.Duration(n) * time.Hour) }

// folderWith returns a tree of a folder with one empty entry.
func folderWith(mode fs.FileMode, e manifest.Entry) offer {
	return offerList(manifest.List{{Name: "d", Parent: manifest.Top, Mode: fs.ModeDir | mode}, e}, nil)
}

func TestAFileThatWasSentAgainIsAsNewAsThatTransfer(t *testing.T) {
	for _, oneWay := range []bool{false, true} {
		s, dir := openStamping(t)
		good := offerFile("f", small, []byte("good"))
		good.OneWay = oneWay
		deliver(t, s, signed(good, hoursIn(1)))
		deliver(t, s, signed(good, hoursIn(3)))
		deliver(t, s, signed(good, hoursIn(1)))
		refuse(t, s, signed(offerFile("f", small, []byte("withdrawn")), hoursIn(2)), "replay", isConflict)
		wantOnly(t, dir, "f", []byte("good"))
	}
}

func TestReplayCannotBringBackAFoldersMode(t *testing.T) {
	s, dir := openStamping(t)
	steps := []struct {
		mode, want fs.FileMode
		file       string
		hour       int
	}{
		{0o755, 0o755, "a", 1},
		{0o700, 0o700, "c", 3},
		{0o777, 0o700, "b", 2},
	}
	for _, step := range steps {
		deliver(t, s, signed(folderWith(step.mode, manifest.Entry{Name: step.file, Mode: 0o600}), hoursIn(step.hour)))
		if got := must.Get(os.Stat(filepath.Join(dir, "d"))).Mode().Perm(); got != step.want {
			t.Errorf("after the transfer of hour %d, the mode is %v", step.hour, got)
		}
	}
}

func TestReplayCannotBringBackAFilesModeOrALink(t *testing.T) {
	link := fs.ModeSymlink | 0o777
	for _, versions := range [][2]manifest.Entry{
		{{Name: "e", Mode: 0o666}, {Name: "e", Mode: 0o600}},
		{{Name: "e", Mode: link, Target: "old"}, {Name: "e", Mode: link, Target: "new"}},
		{{Name: "e", Mode: link, Target: "old"}, {Name: "e", Mode: 0o600}},
	} {
		s, _ := openStamping(t)
		deliver(t, s, signed(folderWith(0o755, versions[1]), hoursIn(2)))
		refuse(t, s, signed(folderWith(0o755, versions[0]), hoursIn(1)), "replay", isConflict)
	}
}
