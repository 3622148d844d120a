//go:build unix

package hook

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/rlncast/rlncast/pkg/report"
)

func script(t *testing.T, body string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "hook")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPathsArriveAsData(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	var out strings.Builder
	r := Start(t.Context(), script(t, `printf '[%s]' "$RLNCAST_BYTES" "$@"`), &out, zap.NewNop())
	r.Add(report.Receiver{Transfer: report.Transfer{Bytes: 7}}, []string{"-n", "a b; echo $HOME"})
	r.Add(report.Receiver{}, []string{"/second"})
	if !r.Close() {
		t.Error("the runs failed")
	}
	if want := "[7][" + dir + "/-n][" + dir + "/a b; echo $HOME][0][/second]"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestSignerIsNeverInherited(t *testing.T) {
	t.Setenv("RLNCAST_SIGNER", "SHA256:outer")
	var out strings.Builder
	r := Start(t.Context(), script(t, `printf '[%s]' "${RLNCAST_SIGNER-unset}"`), &out, zap.NewNop())
	r.Add(report.Receiver{Transfer: report.Transfer{Signer: "SHA256:alice"}}, nil)
	r.Add(report.Receiver{}, nil)
	if !r.Close() || out.String() != "[SHA256:alice][]" {
		t.Errorf("got %q", out.String())
	}
}

func TestFailureIsLoggedAndLaterRunsGoOn(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	var out strings.Builder
	r := Start(t.Context(), script(t, `echo "$1"; [ "$1" = /good ]`), &out, zap.New(core))
	r.Add(report.Receiver{}, []string{"/bad"})
	r.Add(report.Receiver{}, []string{"/good"})
	ok := r.Close()
	if ok || logs.Len() != 1 || out.String() != "/bad\n/good\n" {
		t.Errorf("ok %v, %d log lines, output %q", ok, logs.Len(), out.String())
	}
}

func TestStuckProgramNeverBlocksTheCaller(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	core, logs := observer.New(zap.InfoLevel)
	output, w := io.Pipe()
	r := Start(ctx, script(t, "echo started; exec sleep 60"), w, zap.New(core))
	r.Add(report.Receiver{}, nil)
	if _, err := bufio.NewReader(output).ReadString('\n'); err != nil {
		t.Fatal(err)
	}

	for range backlog + 3 {
		r.Add(report.Receiver{}, nil)
	}
	if logs.Len() != 3 {
		t.Errorf("%d runs were refused, want 3", logs.Len())
	}

	cancel()
	if r.Close() {
		t.Error("stopped runs counted as successes")
	}
}

func TestFind(t *testing.T) {
	if path, err := Find("sh"); err != nil || !filepath.IsAbs(path) {
		t.Errorf("sh: %q, %v", path, err)
	}
	for program, want := range map[string]string{
		"echo done":      "script",
		"rlncast-absent": "PATH",
		t.TempDir():      "directory",
	} {
		if _, err := Find(program); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want a mention of %q", program, err, want)
		}
	}
}
