package store

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/wire"
)

func TestAConflictCostsABatchOnlyThatEntry(t *testing.T) {
	fill := func(dir string, files map[string]string) {
		for name, content := range files {
			path := filepath.Join(dir, name)
			must.Do(os.MkdirAll(filepath.Dir(path), 0o755))
			must.Do(os.WriteFile(path, []byte(content), 0o644))
		}
	}
	from := t.TempDir()
	fill(from, map[string]string{"d/bytes": "new", "d/free": "new", "d/size": "longer", "d/sub/a": "new", "d/sub/b": "new"})
	held := map[string]string{"d/bytes": "old", "d/size": "old", "d/sub": "a file"}

	for _, oneWay := range []bool{false, true} {
		dir := t.TempDir()
		fill(dir, held)
		s := open(t, Config{Dir: dir})
		o := offerPaths(t, small, filepath.Join(from, "d"))
		o.OneWay = oneWay

		refuse(t, s, o, "with Overwrite", isConflict)
		if _, err := os.Lstat(filepath.Join(dir, "d/free")); err == nil {
			t.Error("part of an ordinary tree was stored")
		}

		o.Info.Batch = wire.Batch{Feed: 1, Files: 5}
		r := refuse(t, s, o, "stored 1 of 5 files", isConflict)
		if err := r.Progress().Err; !errors.Is(err, ErrPartlyStored) {
			t.Errorf("got %v", err)
		}
		if paths := r.Paths(); len(paths) != 1 || paths[0] != filepath.Join(dir, "d/free") {
			t.Errorf("the paths are %q", paths)
		}
		wantContents(t, dir, held)
		wantContents(t, dir, map[string]string{"d/free": "new"})
		if names := must.Get(os.ReadDir(dir)); len(names) != 1 {
			t.Errorf("the folder holds %v", names)
		}
	}
}
