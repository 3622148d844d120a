package signed

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// record returns a one-way transfer that Alice has signed, which no receiver has heard.
func (s *scene) record(args ...string) []recorded {
	s.apply(func(wire.Message) []wire.Message { return nil })
	s.signed(append(args, "--one-way")...).Expect(0)
	var tape []recorded
	harness.Eventually(s.t, "the end of the recording", func() bool {
		tape = append(tape, s.takeTape()...)
		return slices.ContainsFunc(tape, func(r recorded) bool {
			a, isAnnouncement := r.message.(*wire.Announce)
			return isAnnouncement && a.Closing
		})
	})
	return tape
}

func TestRecordingDoesNotReplaceSomethingNewer(t *testing.T) {
	type setting struct{ toDevice, sharedKey bool }
	testenv.Each(t, map[string]setting{
		"file":               {},
		"file, shared key":   {sharedKey: true},
		"device":             {toDevice: true},
		"device, shared key": {toDevice: true, sharedKey: true},
	}, func(t *testing.T, c setting) {
		var s *scene
		if c.sharedKey {
			s = newScene(t)
		} else {
			s = sceneWith(t, nil)
		}
		target := filepath.Join(t.TempDir(), name)
		flags := []string{"--once", "--overwrite", "--out", filepath.Dir(target)}
		if c.toDevice {
			target = testenv.LoopDevice(t, make([]byte, size))
			flags = []string{"--device", target, "--expect", name}
		}
		tape := s.record(s.file())

		// The recording is good enough to be stored, until there is something newer.
		rx := s.trusting(flags...)
		s.play(tape)
		rx.Expect(0)
		s.wantContent(s.read(target))

		s.content = sample.Bytes(2, size)
		rx = s.trusting(flags...)
		s.wantSuccess(s.signedUnder(nil, rx, s.file()), rx)

		rx = s.trusting(flags...)
		s.play(tape)
		rx.Expect(1)
		rx.Await("may be a replay")
		s.wantContent(s.read(target))
	})
}

// carry gives a transfer the packets and proofs that another has had, ahead of its own first packet.
func carry(tape []recorded) rule {
	return each(func(d *wire.Data) (messages []wire.Message) {
		for _, r := range tape {
			switch m := r.message.(type) {
			case *wire.Proof:
				messages = append(messages, m)
			case *wire.Data:
				if m.Generation == 2 {
					messages = append(messages, m)
				}
			}
		}
		tape = nil
		return append(messages, d)
	})
}

func TestPacketsAndProofsOfAnotherTransferAreOfNoUse(t *testing.T) {
	testenv.Each(t, map[string]bool{"file": false, "pipe": true}, func(t *testing.T, pipe bool) {
		s := newScene(t)
		c := sending{flags: "--omega 0 --seed 1", pipe: pipe}
		tape := s.record(c.args(s)...)
		s.content = sample.Bytes(2, size)
		c.survive(s, carry(tape))
	})
}
