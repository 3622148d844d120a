package watch

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
)

func TestEightOneWaySendersShareOnePlace(t *testing.T) {
	t.Parallel()
	const senders = 8
	network := harness.Loopback(t)
	rx := network.Receiver(0, "--max-transfers", "1")
	var files []string
	for i := range senders {
		files = append(files, harness.File(t, fmt.Sprint("file", i), 5000))
		network.Sender("--one-way", "--port", "0", files[i])
	}

	for _, r := range rx.Reports(senders) {
		if !r.Complete {
			t.Errorf("%s: %s", r.Name, r.Error)
		}
	}
	for _, file := range files {
		rx.Holds(file)
	}
}

func TestASecondPipeGetsAFreeName(t *testing.T) {
	t.Parallel()
	network := harness.Loopback(t)
	rx := network.Receiver(0)
	reports := 0
	pipe := func(content string, args ...string) (storedAs string) {
		tx := network.NewSender(append(args, "--one-way", "-")...)
		tx.Cmd.Stdin = strings.NewReader(content)
		tx.Start().Expect(0)
		reports++
		return strings.TrimPrefix(rx.Reports(reports)[reports-1].Path, rx.Cmd.Dir+string(filepath.Separator))
	}

	got := []string{pipe("one"), pipe("two"), pipe("three", "--name", "stdin")}
	if fmt.Sprintf("%q", got) != `["stdin" "stdin.1" ""]` {
		t.Errorf("the pipes were stored as %q", got)
	}
	rx.Await(`stored as stdin\.1`, `a different \\"stdin\\" already exists`)
}
