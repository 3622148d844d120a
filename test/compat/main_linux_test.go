package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// releases are the commits whose daemons must go on working with the present ones.
var releases = []string{
	"5287d3da3e7cfd8ba7e1d10d1dbe3ab1ac4776f6",
	"22f3d992a9b325c34ae4b01ac092170966ecbb79",
	"8592507abd4725ff50eb80d5581b13127bbfe53c",
}

// firstPacking is the index of the first release that knows the packed form.
const firstPacking = 2

var must = testenv.Must

func TestMain(m *testing.M) { testenv.MainForWaitingTests(m) }

// release is the folder that holds a release's daemons.
type release string

// build compiles the daemons of a commit.
func build(t *testing.T, commit string) release {
	testenv.Tool(t, "git", "tar")
	source := t.TempDir()
	bin := t.TempDir()
	run := func(dir, name string, args ...string) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Dir = dir
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
		return cmd.CombinedOutput()
	}
	archive := filepath.Join(bin, "source.tar")
	if out, err := run("../..", "git", "archive", "--output", archive, commit); err != nil {
		testenv.Missing(t, "needs a full git clone, with commit %s: %s", commit, out)
	}
	for _, command := range [][]string{
		{"tar", "-xf", archive},
		// Without paths in the build, the packages that have not changed come from the cache.
		{"go", "build", "-trimpath", "-buildvcs=false", "-o", bin, "./cmd/rlnc-tx", "./cmd/rlnc-rx"},
	} {
		if out, err := run(source, command[0], command[1:]...); err != nil {
			t.Fatalf("%s of %s: %v\n%s", command[0], commit, err, out)
		}
	}
	return release(bin)
}

// of makes a daemon, which has not started yet, run the release's program. The
// zero release is the present code.
func (r release) of(d *harness.Daemon) *harness.Daemon {
	if r != "" {
		d.Cmd.Path = filepath.Join(string(r), filepath.Base(d.Cmd.Path))
	}
	return d
}

// pair is a sender and a receiver of different releases.
type pair struct{ tx, rx release }

func (p pair) sender(net *harness.Network, args ...string) *harness.Daemon {
	return p.tx.of(net.NewSender(args...))
}

func (p pair) receiver(net *harness.Network, host int, args ...string) *harness.Daemon {
	rx := p.rx.of(net.NewReceiver(host, args...)).Start()
	rx.Await("listening")
	return rx
}

func TestReleases(t *testing.T) {
	for _, commit := range releases {
		t.Run(commit[:7], func(t *testing.T) {
			old := build(t, commit)
			for name, p := range map[string]pair{"released sender": {tx: old}, "released receiver": {rx: old}} {
				t.Run(name, func(t *testing.T) {
					testenv.Each(t, map[string]func(*testing.T, pair){
						"payloads": testPayloads,
						"resuming": testResuming,
						"group":    testMixedGroup,
					}, func(t *testing.T, test func(*testing.T, pair)) { test(t, p) })
				})
			}
			if slices.Index(releases, commit) < firstPacking {
				t.Run("forms", func(t *testing.T) { testForms(t, old) })
			}
			t.Run("parity", func(t *testing.T) { testParity(t, old) })
			t.Run("watch", func(t *testing.T) { testWatchedFolder(t, old) })
			t.Run("choice", func(t *testing.T) { testChoiceAmongReleasedSenders(t, old) })
		})
	}
}
