package compat

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
)

// testWatchedFolder has a released receiver take batches that add to one folder, among heartbeats.
func testWatchedFolder(t *testing.T, old release) {
	for _, mode := range []string{"--one-way", "--receivers=1"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			net := harness.Loopback(t)
			key := harness.Key(t)
			in := t.TempDir()
			must(t, os.Mkdir(filepath.Join(in, "a"), 0o755))
			rx := pair{rx: old}.receiver(net, 0, "--key-file", key)
			net.Sender(mode, "--key-file", key, "--watch", in, "--settle", "20ms", "--heartbeat", "10ms",
				"--state", filepath.Join(t.TempDir(), "state"))

			for i, name := range []string{"a/first", "a/second"} {
				must(t, os.Rename(harness.File(t, filepath.Base(name), 5000), filepath.Join(in, name)))
				rx.Reports(i + 1)
				harness.Same(t, filepath.Join(in, name), filepath.Join(rx.Cmd.Dir, name))
			}
			if rx.Count("WARN.*(key|version|sender)|ERROR") > 0 {
				t.Error("the receiver complained")
			}
		})
	}
}
