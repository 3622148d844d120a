package store

import (
	"bytes"
	"encoding/binary"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/rlncast/rlncast/internal/files/chunk"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func indexOf(chunks ...chunk.Chunk) []byte {
	w := chunk.NewWriter(payload.IndexSize)
	for _, c := range chunks {
		w.Add(c)
	}
	return w.Bytes()
}

// onData returns a hook that calls do when bytes of the files are first asked for, which is once an update is planned.
func (o packedOffer) onData(do func()) func([]payload.Extent) {
	done := false
	return func(wanted []payload.Extent) {
		if !done && !wanted[0].Within(o.files()).Empty() {
			done = true
			do()
		}
	}
}

func TestFileUpdate(t *testing.T) {
	old := slices.Concat(sample.Bytes(1, 500_000), make([]byte, 300_000), sample.Bytes(2, 500_000))
	fresh := sample.Bytes(3, 1000)
	cases := map[string]struct {
		content []byte
		most    int64
	}{
		"the same":   {old, 0},
		"changed":    {slices.Concat(old[:200_000], fresh, old[201_000:]), aroundAChange},
		"inserted":   {slices.Concat(old[:200_000], fresh, old[200_000:]), aroundAChange},
		"appended":   {slices.Concat(old, fresh), aroundAChange},
		"shortened":  {old[:900_000], aroundAChange},
		"reordered":  {slices.Concat(old[700_000:], old[:700_000]), 2 * aroundAChange},
		"only zeros": {make([]byte, 3<<20), 0},
		"unrelated":  {sample.Bytes(4, 200_000), 200_000},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			write(dir, "f", old)
			o := packFile(t, "f", c.content)
			r := beginPacked(t, open(t, Config{Dir: dir, Overwrite: true}), o)
			r.beforeRound = func([]payload.Extent) {
				if !bytes.Equal(read(dir, "f"), old) {
					t.Error("the old file is not whole")
				}
			}
			r.verify().wantFetched(0, c.most)
			wantOnly(t, dir, "f", c.content)
		})
	}
}

func TestUpdateNeedsOverwrite(t *testing.T) {
	for _, name := range []string{"f", "d/f"} {
		old := sample.Bytes(1, 200_000)
		dir := t.TempDir()
		write(dir, name, old)
		before := snapshot(dir)
		for _, content := range [][]byte{append(bytes.Clone(old), 1), slices.Concat([]byte("new"), old[3:])} {
			from := t.TempDir()
			write(from, name, content)
			o := packPaths(t, layout8K, filepath.Join(from, name[:1]))
			wantKind(t, beginPacked(t, open(t, Config{Dir: dir}), o).serve().Err, isConflict)
			wantSnapshot(t, dir, before)
		}
	}
}

func TestUpdateResumes(t *testing.T) {
	old := sample.Bytes(1, 500_000)
	content := slices.Concat(sample.Bytes(2, 500_000), old)
	dir := t.TempDir()
	write(dir, "f", old)
	s := open(t, Config{Dir: dir, Overwrite: true})
	o := packFile(t, "f", content)
	interruptPacked(t, s, o, payload.Between(0, 400_000), payload.Between(700_001, 700_002))
	deliverPacked(t, s, o).wantFetched(100_000, 100_000+aroundAChange)
	wantOnly(t, dir, "f", content)
}

func TestBadUpdateLeavesTheOldFileWhole(t *testing.T) {
	old := sample.Bytes(1, 300_000)
	content := slices.Concat([]byte("new"), old[3:])
	honest := packFile(t, "f", content)
	tooMany := indexOf()
	binary.BigEndian.PutUint32(tooMany[len(tooMany)-4:], chunk.MaxChunks+1)

	scribble := func(path string) { overwrite(path, 200_000, []byte("odd")) }
	shorten := func(path string) { must.Do(os.Truncate(path, 200_000)) }

	cases := map[string]struct {
		index  []byte
		change func(path string) // It changes the old file once the update is planned.
		words  string            // The sink fails with them. Without any it is Stale.
	}{
		"hash collision":      {index: packFile(t, "f", old).index},
		"zeros that are none": {index: indexOf(chunk.Chunk{Extent: payload.Between(5, 10_000)}), words: "digest"},
		"too many entries":    {index: tooMany, words: "over the limit"},
		"beyond the payload":  {index: indexOf(chunk.Chunk{Extent: payload.Between(5, 300_001)}), words: "outside"},
		"no index":            {words: "not an index"},
		"changed basis":       {index: honest.index, change: scribble},
		"shortened basis":     {index: honest.index, change: shorten},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			path := write(dir, "f", old)
			left := old
			s := open(t, Config{Dir: dir, Overwrite: true})
			o := honest
			o.index = c.index
			r := beginPacked(t, s, o)
			if c.change != nil {
				r.beforeRound = o.onData(func() {
					c.change(path)
					left = read(dir, "f")
				})
			}

			p := r.serve()
			failed := p.Phase == payload.Failed && strings.Contains(p.Err.Error(), c.words)
			if c.words == "" && p.Phase != payload.Stale || c.words != "" && !failed {
				t.Errorf("phase %d: %v", p.Phase, p.Err)
			}
			wantOnly(t, dir, "f", left)

			o.Afresh = true
			deliverPacked(t, s, o).wantFetched(300_000, 300_000)
			wantOnly(t, dir, "f", content)
		})
	}
}

// files maps paths within the folder "d" to contents.
type files map[string][]byte

// writeTo returns the path of "d".
func (f files) writeTo(dir string) string {
	for name, content := range f {
		write(dir, "d/"+name, content)
	}
	return filepath.Join(dir, "d")
}

func (f files) with(others files) files {
	all := maps.Clone(f)
	maps.Copy(all, others)
	return all
}

func (f files) offer(t testing.TB) packedOffer { return packPaths(t, layout8K, f.writeTo(t.TempDir())) }

// heldBy reports whether dir has these files and no others, and no stage.
func (f files) heldBy(dir string) bool {
	found := files{}
	root := filepath.Join(dir, "d")
	for name, about := range snapshot(root) {
		if strings.HasPrefix(about, "-") {
			found[filepath.ToSlash(name)] = read(root, name)
		}
	}
	return maps.EqualFunc(found, f, bytes.Equal) && len(stages(dir)) == 0
}

var oldFiles = files{
	"a":          sample.Bytes(1, 100_000),
	"b/changing": sample.Bytes(2, 300_000),
	"b/empty":    nil,
	"b/sparse":   mixed(3, 400_000),
	"b/zeros":    make([]byte, 100),
	"c/tiny":     []byte("tiny"),
}

func TestTreeUpdateKeepsWhatIsRight(t *testing.T) {
	changed := files{
		"b/changing": slices.Concat([]byte("new"), oldFiles["b/changing"][3:]),
		"e/renamed":  sample.Bytes(4, 300_000),
		"e/copied":   oldFiles["a"],
		"e/new":      []byte("new"),
	}
	gone := files{"c/old name": changed["e/renamed"]}
	dir := t.TempDir()
	root := oldFiles.with(gone).writeTo(dir)
	before := map[string]os.FileInfo{}
	for name := range oldFiles {
		before[name] = must.Get(os.Stat(filepath.Join(root, name)))
	}

	o := oldFiles.with(changed).offer(t)
	r := beginPacked(t, open(t, Config{Dir: dir, Overwrite: true}), o)
	r.beforeRound = o.onData(func() {
		if _, err := os.Stat(filepath.Join(stages(dir)[0], filesName, "d/b/zeros")); err == nil {
			t.Error("a file that is right has a copy in the stage")
		}
	})
	r.verify().wantFetched(o.manifest().Length+6, aroundAChange)
	if !oldFiles.with(gone).with(changed).heldBy(dir) {
		t.Errorf("the folder holds %v", snapshot(dir))
	}
	for name, was := range before {
		now := must.Get(os.Stat(filepath.Join(root, name)))
		untouched := os.SameFile(was, now) && was.ModTime().Equal(now.ModTime())
		if untouched != (changed[name] == nil) {
			t.Errorf("%s was left untouched: %v", name, untouched)
		}
	}
}

func TestUpdateFollowsNoLink(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges")
	}
	secret := sample.Bytes(1, 200_000)
	dir := t.TempDir()
	write(dir, "private/secret", secret)
	root := files{"other": []byte("other")}.writeTo(dir)
	must.Do(os.Symlink("../private/secret", filepath.Join(root, "file")))
	must.Do(os.Symlink("../private", filepath.Join(root, "folder")))
	must.Do(os.Symlink("private/secret", filepath.Join(dir, "f")))
	must.Do(os.Symlink("private/secret", filepath.Join(dir, "top")))

	from := t.TempDir()
	tree := packPaths(t, layout8K, files{"file": secret}.writeTo(from), write(from, "top", secret))
	s := open(t, Config{Dir: dir, Overwrite: true})
	for _, o := range []packedOffer{tree, packFile(t, "f", secret)} {
		deliverPacked(t, s, o).wantFetched(int64(o.Info.Size), int64(o.Info.Size))
	}
	for _, name := range []string{"d/file", "f", "top", "private/secret"} {
		if !must.Get(os.Lstat(filepath.Join(dir, name))).Mode().IsRegular() || !bytes.Equal(read(dir, name), secret) {
			t.Errorf("%s is not the file", name)
		}
	}
}

// The digest has covered the folder's own file, and so says nothing of what the stage has under that name.
func TestKeptFileThatChangesIsNotReplacedFromTheStage(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("modes are not compared")
	}
	dir := t.TempDir()
	root := oldFiles.writeTo(dir)
	o := oldFiles.with(files{"new": []byte("new")}).offer(t)
	r := beginPacked(t, open(t, Config{Dir: dir, Overwrite: true}), o)
	r.beforeRound = o.onData(func() {
		// A power failure can leave such a file: its length has reached the disk, and its bytes have not.
		write(stages(dir)[0], filesName+"/d/a", make([]byte, len(oldFiles["a"])))
		must.Do(os.Chmod(filepath.Join(root, "a"), 0o600))
	})
	if p := r.serve(); p.Phase != payload.Stale || !oldFiles.heldBy(dir) {
		t.Errorf("phase %d, %v; the old files are whole: %v", p.Phase, p.Err, oldFiles.heldBy(dir))
	}
}

func TestKeptFileThatChangesAfterItWasHashedIsNoticed(t *testing.T) {
	wanted := oldFiles.with(files{"new": []byte("new")})
	o := wanted.offer(t)
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		path := filepath.Join(oldFiles.writeTo(dir), "a")
		must.Do(os.Chtimes(path, moment, moment))
		s := open(t, Config{Dir: dir, Overwrite: true})
		r := beginPacked(t, s, o)
		r.beforeRound = o.onData(func() {
			synctest.Wait() // The digest has then reached the last file.
			overwrite(path, 0, []byte("odd"))
		})
		if p := r.serve(); p.Phase != payload.Stale {
			t.Errorf("phase %d: %v", p.Phase, p.Err)
		}

		o.Afresh = true
		deliverPacked(t, s, o)
		if !wanted.heldBy(dir) {
			t.Errorf("the folder holds %v", snapshot(dir))
		}
	})
}

// FuzzUpdate checks that no index can leave a folder with other files than the old or the new ones.
func FuzzUpdate(f *testing.F) {
	old := files{"a": mixed(1, 60_000), "b": sample.Bytes(2, 20_000), "c": []byte("old")}
	wanted := old.with(files{"c": []byte("new"), "e": old["b"]})
	o := wanted.offer(f)
	f.Add(o.index)
	f.Add(old.with(files{"e": old["b"]}).offer(f).index)
	f.Add(indexOf(chunk.Chunk{Extent: o.space().Payload}))

	f.Fuzz(func(t *testing.T, index []byte) {
		dir := t.TempDir()
		old.writeTo(dir)
		forged := o
		forged.index = index
		p := beginPacked(t, open(t, Config{Dir: dir, Overwrite: true}), forged).serve()
		want := old
		if p.Phase == payload.Verified {
			want = wanted
		}
		if !want.heldBy(dir) {
			t.Errorf("phase %d, %v, and the folder holds %v", p.Phase, p.Err, snapshot(dir))
		}
	})
}
