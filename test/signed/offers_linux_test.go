package signed

import (
	"regexp"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// impostor is a sender that has the shared key, and not Alice's.
type impostor struct {
	key    string // It signs with this test key, if any.
	reason string // Both ends say this.
}

var impostors = map[string]impostor{
	"unsigned":  {reason: "takes only signed transfers: give the sender --sign-key"},
	"untrusted": {key: "carol.pem", reason: `does not trust the signer SHA256:\S+: that key is not in its --trust`},
}

func (i impostor) start(s *scene, args ...string) *harness.Daemon {
	if i.key != "" {
		args = append(args, "--sign-key", s.keyPath(i.key))
	}
	return s.unsigned(args...)
}

func TestImpostorIsDeclinedAndDoesNotUseUpOnce(t *testing.T) {
	testenv.Each(t, impostors, func(t *testing.T, i impostor) {
		s := newScene(t)
		hook, log := s.hook()
		rx := s.trusting("--once", "--exec", hook)
		i.start(s, "--one-way", s.file()).Expect(0)
		tx := i.start(s, s.file())
		tx.Await(i.reason)
		if lines := tx.Count(i.reason); lines != 1 {
			t.Errorf("the sender gives the reason %d times", lines)
		}
		tx.Kill()
		rx.Lacks(name)

		s.content = sample.Bytes(2, size)
		s.signed(s.file()).Expect(0)
		rx.Expect(0)
		s.wantContent(s.read(rx.Cmd.Dir, name))
		s.wantText(log, "signer="+alice+"\n")
		if lines := rx.Count(i.reason); lines != 2 {
			t.Errorf("the receiver has %d lines for two offers", lines)
		}
		rx.Await("receiving .*signer=" + regexp.QuoteMeta(alice))
	})
}

func TestImpostorIsNoRivalForADevice(t *testing.T) {
	testenv.Each(t, impostors, func(t *testing.T, i impostor) {
		s := newScene(t)
		device := testenv.LoopDevice(t, make([]byte, size))
		rx := s.trusting("--device", device)
		i.start(s, "--name", "other", s.file()).Await(i.reason)
		s.signed("--port", "0", s.file()).Expect(0)
		rx.Expect(0)
		s.wantContent(s.read(device))
	})
}

func TestImpostorSucceedsWithoutTrust(t *testing.T) {
	testenv.Each(t, impostors, func(t *testing.T, i impostor) {
		s := newScene(t)
		hook, log := s.hook()
		rx := s.gullible("--once", "--exec", hook)
		i.start(s, s.file()).Expect(0)
		rx.Expect(0)
		s.wantContent(s.read(rx.Cmd.Dir, name))
		s.wantText(log, "signer=\n")
	})
}

func TestListNamesOnlyAValidSigner(t *testing.T) {
	type listing struct {
		key  string
		rule rule
		want []string
	}
	testenv.Each(t, map[string]listing{
		"trusted":   {key: "alice", want: []string{`"trusted":true`, regexp.QuoteMeta(`"signer":"` + alice)}},
		"untrusted": {key: "carol.pem", want: []string{`"trusted":false`, `"signer":"SHA256:`}},
		"renamed":   {key: "alice", rule: always(rename), want: []string{`"trusted":false`, `"signer":""`}},
	}, func(t *testing.T, c listing) {
		s := newScene(t)
		s.apply(c.rule)
		s.unsigned("--sign-key", s.keyPath(c.key), s.file())
		list := s.network.NewReceiver(0, append(s.both, "--list", "--json", "--wait", "1m", "--trust", s.keyPath("alice.pub"))...)
		list.Start().Expect(0)
		list.Await(c.want...)
	})
}
