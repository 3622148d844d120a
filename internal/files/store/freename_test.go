package store

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
)

// offerPipe is a stream whose name nobody chose.
func offerPipe(t *testing.T, name, content string) offer {
	o := offerStream(t, small, []byte(content))
	o.Info.Name = name
	o.Info.Named = false
	return o
}

// wantContents checks the files that a folder has under some names.
func wantContents(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	for name, content := range want {
		if got, err := os.ReadFile(filepath.Join(dir, name)); err != nil || string(got) != content {
			t.Errorf("%s has %q (%v), want %q", name, got, err, content)
		}
	}
}

func TestAPipeTakesAFreeName(t *testing.T) {
	dir := t.TempDir()
	s := open(t, Config{Dir: dir})
	must.Do(os.Mkdir(filepath.Join(dir, "stdin.2"), 0o755))
	for _, step := range []struct {
		name, content, storedAs string
		unchanged               bool
	}{
		{"stdin", "one", "stdin", false},
		{"stdin", "two", "stdin.1", false},
		{"stdin", "one", "stdin", true},
		{"stdin", "three", "stdin.3", false},
		{"stdin", "three", "stdin.3", true},
		{"63", "four", "63", false},
		{"63", "", "63.1", false},
	} {
		r := deliver(t, s, offerPipe(t, step.name, step.content))
		if got := filepath.Base(r.Paths()[0]); got != step.storedAs || r.Progress().Unchanged != step.unchanged {
			t.Errorf("%+v went to %s, unchanged: %v", step, got, r.Progress().Unchanged)
		}
	}
	wantContents(t, dir, map[string]string{"stdin": "one", "stdin.1": "two", "stdin.3": "three", "63": "four", "63.1": ""})

	deliver(t, s, offerPipe(t, "dump.sql", "old"))
	refuse(t, s, offerPipe(t, "dump.sql", "new"), "with Overwrite", isConflict)

	deliver(t, open(t, Config{Dir: dir, Overwrite: true}), offerPipe(t, "stdin", "five"))
	wantContents(t, dir, map[string]string{"stdin": "five", "stdin.1": "two"})
}

func TestPipesAtTheSameTimeTakeDifferentNames(t *testing.T) {
	dir := t.TempDir()
	s := open(t, Config{Dir: dir})
	first := begin(t, s, offerPipe(t, "stdin", "one"))
	second := begin(t, s, offerPipe(t, "stdin", "two"))
	first.ready()
	second.ready()
	second.finish()
	first.finish()
	wantContents(t, dir, map[string]string{"stdin": "two", "stdin.1": "one"})
}
