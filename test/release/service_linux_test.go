package release_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/test/testenv"
)

// settings returns the values of the lines of an installed file that start with a prefix.
func settings(t *testing.T, path, prefix string) (values []string) {
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	for _, match := range regexp.MustCompile("(?m)^"+prefix+"(.*)$").FindAllStringSubmatch(string(text), -1) {
		values = append(values, match[1])
	}
	return values
}

// senderServiceWorks runs rlnc-tx as its unit says, below root and on loopback, and has it send a file.
func senderServiceWorks(t *testing.T, root string) {
	unit := root + "/lib/systemd/system/rlnc-tx.service"
	for folder := range strings.FieldsSeq(settings(t, unit, "StateDirectory=")[0]) {
		testenv.Must(t, os.MkdirAll(filepath.Join(root, "var/lib", folder), 0o755))
	}
	group := testenv.FreeAddress(t).String()
	sh := shell{t: t, dir: t.TempDir(), env: []string{"RLNC_GROUP=" + group, "RLNC_SETTLE=50ms"}}
	for _, variable := range settings(t, unit, "Environment=") {
		sh.env = append(sh.env, strings.Replace(variable, "=/", "="+root+"/", 1))
	}
	program := root + settings(t, unit, "ExecStart=")[0]

	help := sh.run(program, "--help")
	for _, setting := range settings(t, root+"/etc/default/rlnc-tx", "#RLNC_") {
		name, _, _ := strings.Cut(setting, "=")
		if flag := "--" + strings.ToLower(strings.ReplaceAll(name, "_", "-")); !strings.Contains(help, flag+" ") {
			t.Errorf("the defaults file has RLNC_%s, and rlnc-tx has no %s", name, flag)
		}
	}

	outbox := root + settings(t, unit, "Environment=RLNC_WATCH=")[0]
	testenv.Must(t, os.WriteFile(outbox+"/note", []byte("hello"), 0o644))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	tx := sh.command(ctx, program)
	testenv.Must(t, tx.Start())
	defer func() {
		cancel()
		_ = tx.Wait() // It has been killed.
	}()

	sh.run(root+"/usr/bin/rlnc-rx", "--once", "--wait", "1m")
	if got := sh.run("cat", "note"); got != "hello" {
		t.Errorf("the copy has %q", got)
	}
	if states, _ := filepath.Glob(root + "/var/lib/rlncast-tx/rlncast/watch-*"); len(states) == 0 {
		t.Error("the state is not in the service's own folder")
	}
}
