package signed

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/text/keyfile"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	// alice is the fingerprint of the key that the receivers trust. They do not trust Carol's.
	alice = "SHA256:CZojXWP2Gwt4gkyTV2fjX/DBYVEk7BQeH0+qRcjD5LA"

	// size is nearly 20 generations of 16 packets, and a whole number of a device's pages.
	size = 432 << 10
	// name is that of every file and pipe.
	name = "image"
)

var must = testenv.Must

func TestMain(m *testing.M) { testenv.MainForWaitingTests(m) }

// scene is a sender, a receiver and a forger, on a network of their own.
type scene struct {
	*forger
	t       *testing.T
	network *harness.LAN
	both    []string // Both daemons get these flags.
	state   string   // The receiver keeps its state here.
	content []byte   // The next file or pipe has these bytes.
}

// newScene gives all three the shared key.
func newScene(t *testing.T) *scene {
	path := harness.Key(t)
	key, err := keyfile.Read(path)
	must(t, err)
	return sceneWith(t, &key, "--key-file", path)
}

func sceneWith(t *testing.T, key *wire.Key, flags ...string) *scene {
	network := harness.NewLAN(t, lan.Config{Receivers: 2})
	return &scene{
		forger:  newForger(t, network.Hosts.Receivers[1], key),
		t:       t,
		network: network,
		both:    flags,
		state:   t.TempDir(),
		content: sample.Bytes(1, size),
	}
}

// keyPath returns the path of one of the project's test keys.
func (s *scene) keyPath(file string) string {
	path, err := filepath.Abs(filepath.Join("../../internal/text/sshkey/testdata", file))
	must(s.t, err)
	return path
}

// trusting starts a receiver that trusts Alice.
func (s *scene) trusting(flags ...string) *harness.Daemon {
	return s.gullible(append([]string{"--trust", s.keyPath("alice.pub")}, flags...)...)
}

// gullible starts a receiver that checks no signature.
func (s *scene) gullible(flags ...string) *harness.Daemon {
	rx := s.network.NewReceiver(0, slices.Concat(s.both, flags)...).WithCache(s.state).Start()
	rx.Await("listening")
	return rx
}

// signed starts Alice's sender.
func (s *scene) signed(args ...string) *harness.Daemon {
	return s.unsigned(append([]string{"--sign-key", s.keyPath("alice")}, args...)...)
}

// signedUnder starts Alice's sender, and applies a rule, if any. One way, that holds the data back until the
// receiver is storing, since one that is still listening for rival offers keeps no parity.
func (s *scene) signedUnder(r rule, rx *harness.Daemon, args ...string) *harness.Daemon {
	storing := make(chan struct{})
	defer close(storing)
	if r != nil && slices.Contains(args, "--one-way") {
		r = chain(always(func(*wire.Data) { <-storing }), r)
	}
	s.apply(r)
	tx := s.signed(args...)
	rx.Await("receiving")
	return tx
}

// unsigned starts a sender whose standard input has the scene's content.
func (s *scene) unsigned(args ...string) *harness.Daemon {
	usual := []string{"--group", senderGroup.String(), "--rate", "20mbit", "--k", "16"}
	tx := s.network.NewSender(slices.Concat(s.both, usual, args)...)
	tx.Cmd.Stdin = bytes.NewReader(s.content)
	tx.Cmd.Env = append(tx.Cmd.Env, "XDG_STATE_HOME="+s.t.TempDir())
	return tx.Start()
}

// file returns the path of a new file with the scene's content.
func (s *scene) file() string {
	path := filepath.Join(s.t.TempDir(), name)
	must(s.t, os.WriteFile(path, s.content, 0o640))
	return path
}

// source returns the arguments that send the scene's content as a pipe or as a file.
func (s *scene) source(pipe bool) []string {
	if pipe {
		return []string{"--name", name, "-"}
	}
	return []string{s.file()}
}

func (s *scene) read(path ...string) []byte {
	s.t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	must(s.t, err)
	return content
}

// wantContent fails the test unless it is given the scene's content.
func (s *scene) wantContent(got []byte) {
	s.t.Helper()
	if !bytes.Equal(got, s.content) {
		s.t.Errorf("the %d bytes that arrived are not the %d that were sent", len(got), len(s.content))
	}
}

// wantSuccess waits until both daemons have succeeded, in spite of what the forger has done.
func (s *scene) wantSuccess(tx, rx *harness.Daemon) {
	s.t.Helper()
	rx.Expect(0)
	tx.Expect(0)
	if s.foundNothing() {
		s.t.Error("the forger found nothing to forge")
	}
	if signer := rx.Report().Signer; signer != alice {
		s.t.Errorf("the report's signer is %q", signer)
	}
}

// wantForged fails the test unless the receiver has dropped that many generations.
func (s *scene) wantForged(rx *harness.Daemon, want uint64) {
	s.t.Helper()
	report := rx.Report()
	// One way, parity or the spare packets after a pause may complete a generation without the forgery.
	passedOver := report.OneWay && report.Forged < want
	if report.Forged != want && !passedOver {
		s.t.Errorf("%d generations were dropped as forged, want %d", report.Forged, want)
	}
}

// hook returns a program for --exec, and the file to which it adds a line with the signer.
func (s *scene) hook() (program, log string) {
	dir := s.t.TempDir()
	program = filepath.Join(dir, "hook")
	log = filepath.Join(dir, "log")
	must(s.t, os.WriteFile(log, nil, 0o600))
	must(s.t, os.WriteFile(program, []byte("#!/bin/sh\necho \"signer=$RLNCAST_SIGNER\" >>'"+log+"'\n"), 0o700))
	return program, log
}

// wantText fails the test unless a file has that text.
func (s *scene) wantText(path, want string) {
	s.t.Helper()
	if got := string(s.read(path)); got != want {
		s.t.Errorf("%s has %q, want %q", filepath.Base(path), got, want)
	}
}
