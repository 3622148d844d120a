package watch

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/test/harness"
)

const anyPort = "127.0.0.1:0"

// filesSent adds up the files of a sender's summaries.
func filesSent(tx *harness.Daemon) (files int) {
	for _, match := range regexp.MustCompile(`(?m)^  (\d+) files?: `).FindAllStringSubmatch(tx.Stdout(), -1) {
		files += must.Get(strconv.Atoi(match[1]))
	}
	return files
}

func TestTenThousandFilesArriveAcrossAKill(t *testing.T) {
	const files = 10_000
	s := newSite(t)
	var names []string
	for i := range files {
		names = append(names, fmt.Sprintf("d%d/e%d/f%d", i%3, i%7, i))
	}
	rx := s.receiver()
	first := s.sender("--receivers", "1")
	first.Await("watching")
	s.drop(names[:files/2]...)
	first.Await(`files: `)
	first.Kill()
	s.drop(names[files/2:]...)

	second := s.sender("--receivers", "1", "--metrics", anyPort)
	s.await(names...)
	awaitMetric(t, second, "tx_backlog_files 0")
	second.Signal(syscall.SIGTERM)
	second.Expect(0)
	// A batch that has a summary is on record, and so at most one more is.
	const batch = 1000
	if total := filesSent(first) + filesSent(second); total > files || total < files-batch {
		t.Errorf("the two runs sent %d and %d files", filesSent(first), filesSent(second))
	}
	if len(filesIn(s.in)) != files || rx.Count("missed") > 0 {
		t.Errorf("the folder has %d files left, and the receiver says:\n%s", len(filesIn(s.in)), rx.Stderr())
	}
}

func TestOnlyFinishedFilesAreSent(t *testing.T) {
	s := newSite(t)
	key := harness.Key(t)
	rx := s.receiver("--key-file", key)
	slow := must.Get(os.Create(filepath.Join(s.in, "slow")))
	defer slow.Close()
	must.Get(slow.WriteString("sl"))
	s.drop("a/b.txt", "film.crdownload", ".report.pdf.Xy12Ab", ".hidden", "odd \xff\n\x1b[2J")
	must.Do(os.Symlink("/etc/passwd", filepath.Join(s.in, "link")))
	must.Do(syscall.Mkfifo(filepath.Join(s.in, "fifo"), 0o644))

	tx := s.sender("--one-way", "--key-file", key, "--state", filepath.Join(s.in, "state"), "--metrics", anyPort)
	s.await("a/b.txt")
	must.Get(slow.WriteString("ow"))
	must.Do(slow.Close())
	write(s.in, "film.crdownload", "film")
	must.Do(os.Rename(filepath.Join(s.in, "film.crdownload"), filepath.Join(s.in, "film")))
	elsewhere := t.TempDir()
	write(elsewhere, "moved/deep/c", "a/moved/deep/c")
	must.Do(os.Rename(filepath.Join(elsewhere, "moved"), filepath.Join(s.in, "a/moved")))

	want := []string{".hidden", "a/b.txt", "a/moved/deep/c", "film", "odd \xff\n\x1b[2J", "slow"}
	s.await(want...)
	awaitMetric(t, tx, "tx_sent_files_total 6")
	awaitMetric(t, tx, `tx_packets_total\{kind="first"\} [1-9].*`)
	rx.Signal(syscall.SIGTERM)
	rx.Expect(0)
	if got := filesIn(s.out); !slices.Equal(got, want) {
		t.Errorf("the receiver has %q", got)
	}
	if tx.Count("leaving out") != 2 || tx.Count("\x1b") > 0 || !tx.SenderReport().Complete {
		t.Error("the sender should tell of the link and the FIFO once each, and print names as text")
	}
}

func TestATakenNameCostsOnlyThatFile(t *testing.T) {
	for _, mode := range []string{"--one-way", "--receivers=1"} {
		t.Run(mode, func(t *testing.T) {
			s := newSite(t)
			write(s.out, "d/b", "the receiver's own")
			s.drop("d/a", "d/b", "d/c")
			rx := s.receiver()
			tx := s.sender(mode, "--remove-sent")
			s.await("d/a", "d/c")
			rx.Await(`not storing part of a batch.*d/b`, "stored 2 of 3 files")
			if mode == "--one-way" {
				return
			}

			tx.Await(`will be tried again files=1 first=d/b`)
			must.Get(os.Stat(filepath.Join(s.in, "d/b")))
			must.Do(os.Remove(filepath.Join(s.out, "d/b")))
			s.await("d/b")
			harness.Eventually(t, "an empty folder", func() bool { return len(must.Get(os.ReadDir(s.in+"/d"))) == 0 })
		})
	}
}

func TestASenderKeepsTryingAndHasItsStateToItself(t *testing.T) {
	s := newSite(t)
	s.drop("early")
	tx := s.sender("--wait", "0", "--remove-sent")
	tx.Await("will be tried again.*no receiver answered")

	rival := s.sender()
	rival.Expect(1)
	rival.Await("another sender is using it.*--state")

	s.receiver("--overwrite")
	s.await("early")
	harness.Eventually(t, "the removal", func() bool { return len(must.Get(os.ReadDir(s.in))) == 0 })
	write(s.in, "early", "a second version")
	s.awaitContent("early", "a second version")
}

func TestTheReceiverTellsOfSilenceAndMissedFiles(t *testing.T) {
	s := newSite(t)
	link := newDiode(t)
	startSender := func() *harness.Daemon {
		return s.sender("--one-way", "--no-offload", "--group", link.entrance, "--heartbeat", "50ms")
	}
	rx := s.receiver("--group", link.exit, "--metrics", anyPort)
	tx := startSender()
	s.drop("d/arrives")
	s.await("d/arrives")
	rx.Await("hearing the sender")

	// The link is cut, and the sender is restarted before it is back.
	link.cut.Store(true)
	s.drop("d/lost\x1b[2J")
	tx.Await(`file: d/lost`)
	rx.Await("the link is silent")
	awaitMetric(t, rx, `rx_link_silent\{.*\} 1`)
	tx.Kill()
	tx = startSender()
	link.cut.Store(false)
	rx.Await("the link is back", "missed files files=1", `missed a file path=d/lost\\x1b\[2J`)
	awaitMetric(t, rx, `rx_link_silent\{.*\} 0`)
	awaitMetric(t, rx, `rx_missed_files_total\{.*\} 1`)

	// The receiver is restarted, and its user has taken away what it had.
	rx.Signal(syscall.SIGTERM)
	rx.Expect(0)
	must.Do(os.RemoveAll(filepath.Join(s.out, "d")))
	s.drop("d/while down")
	tx.Await(`file: d/while down`)
	again := s.receiver("--group", link.exit)
	again.Await("missed files files=1", `missed a file path="d/while down"`)
	if rx.Count("missed a file") != 1 || again.Count("missed a file") != 1 {
		t.Error("each missed file should be named once, and no other")
	}
}

func TestMistakesInTheFlags(t *testing.T) {
	s := newSite(t)
	precious := harness.File(t, "precious", 100)
	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{precious}, 2, "takes no other path"},
		{[]string{"--name", "x"}, 2, "--name renames one path"},
		{[]string{"--one-way", "--passes", "0"}, 2, "--passes must have an end"},
		{[]string{"--rate", "1kbit"}, 2, "--rate .* is too low"},
		{[]string{"--ignore", "a/b"}, 2, "--ignore"},
		{[]string{"--watch", precious}, 1, "cannot watch .* not a directory"},
		{[]string{"--state", precious}, 1, "not the state of a watched folder"},
	} {
		tx := s.sender(c.args...)
		tx.Expect(c.status)
		tx.Await(c.says)
	}
	harness.Same(t, harness.File(t, "precious", 100), precious)
	s.network.Sender("--remove-sent", precious).Expect(2)
}
