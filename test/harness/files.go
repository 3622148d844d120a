package harness

import (
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

// File makes a file of random bytes, which depend on its name alone, in a new
// folder. It returns the path.
func File(t testing.TB, name string, size int64) string {
	t.Helper()
	f, err := os.Create(filepath.Join(t.TempDir(), name))
	Must(t, err)
	_, err = io.CopyN(f, rand.NewChaCha8(sha256.Sum256([]byte(name))), size)
	Must(t, err)
	Must(t, f.Close())
	return f.Name()
}

// Same fails the test unless two files have the same bytes.
func Same(t testing.TB, original, copied string) {
	t.Helper()
	if sum(t, original) != sum(t, copied) {
		t.Errorf("%s differs from %s", copied, original)
	}
}

func sum(t testing.TB, path string) [sha256.Size]byte {
	t.Helper()
	f, err := os.Open(path)
	Must(t, err)
	h := sha256.New()
	_, err = io.Copy(h, f)
	Must(t, err)
	Must(t, f.Close())
	return [sha256.Size]byte(h.Sum(nil))
}

// Holds fails the test unless the receiver's folder has a copy of the file.
func (d *Daemon) Holds(original string) {
	d.t.Helper()
	Same(d.t, original, filepath.Join(d.Cmd.Dir, filepath.Base(original)))
}

// Lacks fails the test if the receiver's folder has anything under the file's name.
func (d *Daemon) Lacks(original string) {
	d.t.Helper()
	if _, err := os.Lstat(filepath.Join(d.Cmd.Dir, filepath.Base(original))); !os.IsNotExist(err) {
		d.t.Errorf("%s has something named %s", d.Name, filepath.Base(original))
	}
}
