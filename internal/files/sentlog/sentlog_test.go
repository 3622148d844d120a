package sentlog

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/sys/must"
)

var silent = slog.New(slog.DiscardHandler)

// frozen is what testdata/state-v1 holds.
var frozen = []source.Member{
	{Path: "a/b.txt", Version: source.Version{Size: 5, Modified: 1893456000000000001, Changed: 1893456000000000002, Inode: 11}},
	{Path: "line\nbreak \xff größe", Version: source.Version{Modified: -5}},
	{Path: "a/b.txt", Version: source.Version{Size: 7, Modified: 1893456001000000000, Changed: 1893456001000000000, Inode: 12}},
}

func stateWith(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "state")
	must.Do(os.WriteFile(path, content, 0o600))
	return path
}

func TestTheFrozenStateOpens(t *testing.T) {
	content := must.Get(os.ReadFile("testdata/state-v1"))
	path := stateWith(t, content)
	l := must.Get(Open(path, silent))
	defer l.Close()

	if l.Feed() != 0x0123456789abcdef || !slices.Equal(l.Recent().Files, frozen) || l.Recent().Sent() != 3 {
		t.Errorf("read %v %+v", l.Feed(), l.Recent())
	}
	if l.Has(frozen[0]) || !l.Has(frozen[1]) || !l.Has(frozen[2]) {
		t.Error("only the last version of each file should count")
	}
	if rewritten := must.Get(os.ReadFile(path)); !bytes.Equal(rewritten, content) {
		t.Errorf("it was written back as\n%s", rewritten)
	}
}

func TestACrashCostsOnlyTheTornRecord(t *testing.T) {
	content := must.Get(os.ReadFile("testdata/state-v1"))
	lastLine := bytes.LastIndexByte(content[:len(content)-1], '\n') + 1
	later := source.Member{Path: "later"}
	for _, torn := range [][]byte{
		content[:lastLine+1],
		content[:len(content)-1],
		slices.Concat(content[:lastLine+20], make([]byte, 100)),
		bytes.Replace(content, []byte(" 2 7 "), []byte(" 2 8 "), 1),
	} {
		path := stateWith(t, torn)
		l := must.Get(Open(path, silent))
		must.Do(errors.Join(l.Add([]source.Member{later}), l.Close()))

		l = must.Get(Open(path, silent))
		if got := l.Recent().Files; !slices.Equal(got, []source.Member{frozen[0], frozen[1], later}) {
			t.Errorf("%q gave %+v", torn[lastLine:], got)
		}
		must.Do(l.Close())
	}
}

func TestWhatIsNotOursIsLeftAlone(t *testing.T) {
	for content, want := range map[string]string{
		"my notes\n":             "not the state",
		"rlncast-watch 1 zz\n":   "not the state",
		"rlncast-watch 2 more\n": "later release",
	} {
		path := stateWith(t, []byte(content))
		if _, err := Open(path, silent); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", content, err)
		}
		if string(must.Get(os.ReadFile(path))) != content {
			t.Errorf("%q was changed", content)
		}
	}
}

func TestOneSenderAtATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	first := must.Get(Open(path, silent))
	if _, err := Open(path, silent); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
	must.Do(first.Close())

	second := must.Get(Open(path, silent))
	defer second.Close()
	if second.Feed() != first.Feed() {
		t.Error("the feed has changed")
	}
}

func TestOldFilesThatHaveLeftAreForgotten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	l := must.Get(Open(path, silent))
	var files []source.Member
	for i := range 2 * Remembered {
		files = append(files, source.Member{Path: fmt.Sprint(i)})
	}
	must.Do(l.Add(files))
	must.Do(l.Shorten(func(path string) bool { return path != "7" }))
	must.Do(l.Close())

	l = must.Get(Open(path, silent))
	defer l.Close()
	if !l.Has(files[7]) || l.Has(files[8]) || l.records != Remembered+1 {
		t.Errorf("%d records are left", l.records)
	}
	if recent := l.Recent(); recent.First != Remembered || !slices.Equal(recent.Files, files[Remembered:]) {
		t.Errorf("%d recent files from number %d", len(recent.Files), recent.First)
	}
}
