package signed

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// sending is a way to send the scene's content.
type sending struct {
	flags string
	pipe  bool
}

// oneWay plans for far more loss than the forger causes.
const oneWay = "--one-way --loss 10% --parity 30%"

// These have a file and a pipe in each form.
var (
	withFeedback = map[string]sending{
		"file":       {},
		"pipe":       {pipe: true},
		"plain file": {flags: "--omega 4"},
		"plain pipe": {flags: "--omega 4", pipe: true},
	}
	withoutFeedback = map[string]sending{
		"one-way file":            {flags: oneWay},
		"one-way pipe":            {flags: oneWay, pipe: true},
		"one-way compressed file": {flags: oneWay + " --compress on"},
		"one-way compressed pipe": {flags: oneWay + " --compress on", pipe: true},
	}
)

// fewSendings is for what depends little on the form, and has each form and each kind once each way.
var fewSendings = map[string]sending{
	"file":                    withFeedback["file"],
	"plain pipe":              withFeedback["plain pipe"],
	"one-way file":            withoutFeedback["one-way file"],
	"one-way compressed pipe": withoutFeedback["one-way compressed pipe"],
}

func sendings() map[string]sending {
	all := maps.Clone(withFeedback)
	maps.Copy(all, withoutFeedback)
	return all
}

func (c sending) args(s *scene) []string {
	return slices.Concat(strings.Fields(c.flags), s.source(c.pipe))
}

// survive sends the content to standard output under a rule, and requires it to arrive.
// It returns the receiver.
func (c sending) survive(s *scene, r rule) *harness.Daemon {
	s.t.Helper()
	rx := s.trusting("--out", "-")
	s.wantSuccess(s.signedUnder(r, rx, c.args(s)...), rx)
	s.wantContent([]byte(rx.Stdout()))
	return rx
}

func TestForgedPacketCostsOneGeneration(t *testing.T) {
	cases := sendings()
	cases["Reed-Solomon"] = sending{flags: "--code rs"}
	cases["non-systematic"] = sending{flags: "--code nonsystematic"}
	cases["non-systematic, one way"] = sending{flags: oneWay + " --code nonsystematic"}
	cases["small K"] = sending{flags: "--k 2"}
	cases["small K, one way"] = sending{flags: oneWay + " --k 2"}
	cases["small K, one-way pipe"] = sending{flags: oneWay + " --k 2", pipe: true}
	cases["small MTU"] = sending{flags: "--mtu 576"}
	cases["small MTU, one way"] = sending{flags: oneWay + " --mtu 576"}
	cases["two passes without parity"] = sending{flags: "--one-way --parity 0 --passes 2"}
	testenv.Each(t, cases, func(t *testing.T, c sending) {
		s := newScene(t)
		s.wantForged(c.survive(s, instead(of(3), spoilData)), 1)
	})
}

func TestForgedCodedPacketWithoutASharedKey(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		firstSource := func(d *wire.Data) bool { return d.Generation == 3 && d.Index == 0 }
		coded := func(d *wire.Data) bool { return d.Generation == 3 && d.Index >= uint32(d.K) }
		s := sceneWith(t, nil)
		s.wantForged(c.survive(s, chain(lose(firstSource), instead(coded, spoilData))), 1)
	})
}

func TestForgedLastGeneration(t *testing.T) {
	testenv.Each(t, sendings(), func(t *testing.T, c sending) {
		short := func(d *wire.Data) bool { return d.K < 16 && d.Generation > 16 }
		s := newScene(t)
		s.wantForged(c.survive(s, instead(short, spoilData)), 1)
	})
}

// forgedHeaders has a forgery of each field of a packet's header, in a generation of its own.
func forgedHeaders() rule {
	return chain(
		ahead(of(1), func(d *wire.Data) { d.K = 1 }),
		ahead(of(2), func(d *wire.Data) { d.Sequence += 1 << 30 }),
		ahead(of(3), func(d *wire.Data) { d.Sequence += 4000 }),
		ahead(of(4), func(d *wire.Data) { d.Sequence += 3 }),
		ahead(of(5), func(d *wire.Data) { d.Generation = 1 << 23 }),
		ahead(of(6), func(d *wire.Data) { d.Deadline = math.MaxUint16 }),
		ahead(of(7), func(d *wire.Data) { d.Generation = 18 }),
		ahead(of(8), func(d *wire.Data) {
			makeRepair(d)
			d.Generation = 40
			d.K = 1
		}),
		ahead(of(9), func(d *wire.Data) {
			makeRepair(d)
			d.Index = math.MaxUint32
		}),
	)
}

// makeRepair frees a packet's index from its deadline, and keeps it from counting as a duplicate.
func makeRepair(d *wire.Data) {
	d.Deadline = 0
	d.Sequence += 9
}

func TestForgedHeaders(t *testing.T) {
	testenv.Each(t, sendings(), func(t *testing.T, c sending) { c.survive(newScene(t), forgedHeaders()) })
}

func TestForgedProofsCostNothing(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		forgeries := each(func(p *wire.Proof) []wire.Message {
			moved := clone(p)
			moved.First++
			altered := clone(p)
			altered.Tags[0].Hash[0]++
			shorter := clone(p)
			shorter.Tags[0].K = 1
			return pass(moved, altered, shorter, p)
		})
		s := newScene(t)
		s.wantForged(c.survive(s, forgeries), 0)
	})
}

func TestLostProofsAreAskedFor(t *testing.T) {
	testenv.Each(t, withFeedback, func(t *testing.T, c sending) {
		copies := map[uint32]int{}
		unasked := func(p *wire.Proof) bool {
			copies[p.First]++
			return copies[p.First] <= 3
		}
		c.survive(newScene(t), lose(unasked))
	})
}

// outage loses some generations, and every proof of them until the parity begins.
func outage(from, to uint32) rule {
	over := false
	return lose(func(message wire.Message) bool {
		switch m := message.(type) {
		case *wire.Data:
			return m.Generation >= from && m.Generation < to
		case *wire.Proof:
			return !over && m.First < to && m.End() > from
		case *wire.Parity:
			over = true
		}
		return false
	})
}

func TestParityMendsAnOutageInSpiteOfAForgedRow(t *testing.T) {
	testenv.Each(t, withoutFeedback, func(t *testing.T, c sending) {
		c.flags += " --interleave 2"
		forgedRow := instead(first, func(p *wire.Parity) { spoil(p.Payload) })
		c.survive(newScene(t), chain(outage(2, 4), forgedRow))
	})
}

// mostLeftOver is every copy of the proofs of one block.
const mostLeftOver = 64 * 8

// copiesAfterTheData counts the proofs that follow the last data packet of a recording.
func copiesAfterTheData(tape []recorded) (copies int) {
	for _, r := range tape {
		switch r.message.(type) {
		case *wire.Data:
			copies = 0
		case *wire.Proof:
			copies++
		}
	}
	return copies
}

// With so small a K, the copies of the proofs are a large share of all that is sent.
func TestProofsKeepUpWithTinyGenerations(t *testing.T) {
	testenv.Each(t, map[string]sending{
		"K of 1":                  {flags: "--k 1 --interleave 1"},
		"K of 1, one-way pipe":    {flags: "--one-way --omega 0 --k 1 --interleave 1", pipe: true},
		"least MTU":               {flags: "--mtu 160 --k 4"},
		"least MTU, one way":      {flags: "--one-way --omega 0 --mtu 160 --k 4"},
		"least MTU, one-way pipe": {flags: "--one-way --omega 0 --mtu 160 --k 4", pipe: true},
	}, func(t *testing.T, c sending) {
		s := newScene(t)
		s.content = s.content[:size/4]
		c.survive(s, nil)
		if copies := copiesAfterTheData(s.takeTape()); copies > mostLeftOver {
			t.Errorf("%d proofs were still to be sent when the data ended", copies)
		}
	})
}

func TestLatecomerToACarousel(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	s.signed("--one-way", "--passes", "0", s.file())
	s.network.AwaitSent(size)

	rx := s.trusting("--once")
	s.apply(instead(first, spoilData))
	rx.Expect(0)
	s.wantContent(s.read(rx.Cmd.Dir, name))
}
