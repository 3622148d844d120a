// Package release_test installs rlncast as its users do, under a temporary
// folder, and transfers a file on the loopback interface with what it got.
package release_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/test/testenv"
)

// buildTimeout allows for compiling from a cold cache.
const buildTimeout = 8 * time.Minute

// shell runs programs in a folder, with variables beyond the test's own.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func (s shell) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = s.dir
	cmd.WaitDelay = time.Second
	cmd.Env = append(cmd.Environ(), s.env...)
	cmd.Stderr = s.t.Output()
	return cmd
}

// run returns the program's standard output, trimmed.
func (s shell) run(program string, args ...string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), buildTimeout)
	defer cancel()
	out, err := s.command(ctx, program, args...).Output()
	if err != nil {
		s.t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

// checkout returns the root of the source tree.
func checkout(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("builds the programs anew")
	}
	testenv.DependOnSources(t)
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// works checks the version of the daemons in bin, and has them move a file.
func works(t *testing.T, bin, version string) {
	t.Helper()
	group := testenv.FreeAddress(t).String()

	sh := shell{t: t, dir: t.TempDir()}
	if got := sh.run(bin+"/rlnc-rx", "--version"); got != "rlnc-rx "+version {
		t.Errorf("--version says %q, want %s", got, version)
	}

	sent := make([]byte, 2<<20)
	_, _ = rand.Read(sent)
	if err := os.WriteFile(sh.dir+"/file", sent, 0o644); err != nil {
		t.Fatal(err)
	}

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	rx := sh.command(ctx, bin+"/rlnc-rx", "--group", group, "--once", "--out", "got", "--drop", "5%")
	if err := rx.Start(); err != nil {
		t.Fatal(err)
	}
	if err := sh.command(ctx, bin+"/rlnc-tx", "--group", group, "--receivers", "1", "file").Run(); err != nil {
		t.Error("rlnc-tx:", err)
		cancel()
	}
	if err := rx.Wait(); err != nil {
		t.Fatal("rlnc-rx:", err)
	}
	if got, err := os.ReadFile(sh.dir + "/got/file"); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("the copy differs (%v)", err)
	}
}
