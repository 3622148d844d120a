package release_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/test/testenv"
)

func TestPackages(t *testing.T) {
	testenv.Tool(t, "nfpm", "tar", "sha256sum")
	dist := t.TempDir()
	shell{t, dist, []string{"DIST=" + dist}}.run(checkout(t)+"/scripts/release", "1.2.3", "linux/"+runtime.GOARCH)
	shell{t: t, dir: dist}.run("sha256sum", "--check", "SHA256SUMS")

	t.Run("archive", func(t *testing.T) {
		name := "rlncast_1.2.3_linux_" + runtime.GOARCH
		shell{t: t, dir: dist}.run("tar", "xf", name+".tar.gz")
		works(t, filepath.Join(dist, name), "1.2.3")
	})
	t.Run("deb", func(t *testing.T) { installDeb(t, dist+"/rlncast_1.2.3_"+runtime.GOARCH+".deb") })
}

// installDeb has dpkg install into an empty root, maintainer scripts and all.
func installDeb(t *testing.T, deb string) {
	testenv.Root(t)
	testenv.Tool(t, "dpkg", "systemd-analyze", "systemd-sysusers")
	root := t.TempDir()
	sh := shell{t: t, dir: root}
	sh.run("mkdir", "-p", "var/lib/dpkg/info", "var/lib/dpkg/updates")
	dpkg := func(action, what string) {
		// The machine's dpkg.cfg may leave out manuals, as in containers.
		sh.run("dpkg", "--root", root, "--log", os.DevNull, "--force-script-chrootless", "--path-include=*", action, what)
	}
	dpkg("--install", deb)
	works(t, root+"/usr/bin", "1.2.3")

	for _, path := range []string{
		"/usr/bin/rlnc-lab",
		"/usr/share/man/man1/rlnc-tx.1.gz",
		"/usr/share/bash-completion/completions/rlnc-rx",
		"/usr/share/doc/rlncast/copyright",
		"/usr/share/doc/rlncast/docs/usage.md",
		"/etc/default/rlnc-rx",
		"/etc/default/rlnc-tx",
	} {
		if _, err := os.Stat(root + path); err != nil {
			t.Error(err)
		}
	}
	sh.run("grep", "-q", "^rlncast:", "etc/passwd")
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".wants") {
			t.Errorf("installing enabled the service: %s", path)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
	// The threshold is in tenths, on a scale from 0, sealed, to 10, exposed.
	for _, unit := range []string{"rlnc-rx.service", "rlnc-tx.service"} {
		sh.run("systemd-analyze", "security", "--offline=true", "--threshold=20", root+"/lib/systemd/system/"+unit)
	}
	senderServiceWorks(t, root)

	dpkg("--purge", "rlncast")
	if _, err := os.Stat(root + "/usr/bin/rlnc-rx"); err == nil {
		t.Error("purging left the program behind")
	}
}
