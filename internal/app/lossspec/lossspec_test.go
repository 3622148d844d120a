package lossspec

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/netem"
)

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantTrace(t *testing.T, spec string, want ...bool) {
	t.Helper()
	if loss, err := Parse(spec); err != nil || !slices.Equal(loss.Trace(), want) {
		t.Errorf("%s: %v, %v", spec, loss.Trace(), err)
	}
}

func wantRefusal(t *testing.T, spec, want string) {
	t.Helper()
	if _, err := Parse(spec); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got %v, want %q", spec, err, want)
	}
}

func TestTrace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a trace.txt")
	write(t, path, "0110")
	wantTrace(t, "trace:"+path, false, true, true, false)

	write(t, path, "rx\n1\n0")
	wantRefusal(t, "trace:"+path, "a trace.txt: line 1")
}

func TestChoosingAFlow(t *testing.T) {
	const header = "Pinging 10.0.0.1 with 32 bytes of data:\n"
	path := filepath.Join(t.TempDir(), "runs")
	write(t, path, header+"Request timed out.\n"+header+"Reply from 10.0.0.1: bytes=32 time<1ms TTL=64\n")

	wantRefusal(t, "trace:"+path, "as in "+path+"#1")
	wantTrace(t, "trace:"+path+"#1", true)
	wantTrace(t, "trace:"+path+"#2", false)
	wantRefusal(t, "trace:"+path+"#3", "no flow #3")

	write(t, path+"#2", "11")
	wantTrace(t, "trace:"+path+"#2", true, true)
}

func TestOtherSpecs(t *testing.T) {
	if loss, err := Parse("10%"); err != nil || loss != netem.Independent(0.1) {
		t.Errorf("%v, %v", loss, err)
	}
	for _, spec := range []string{"trace:", "trace:" + t.TempDir(), "trace:" + filepath.Join(t.TempDir(), "absent")} {
		if _, err := Parse(spec); err == nil {
			t.Errorf("%q was accepted", spec)
		}
	}
}
