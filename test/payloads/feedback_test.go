//go:build linux

package payloads

import (
	"encoding/binary"
	"math"
	"net"
	"sync"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// pretend takes the receiver's place on a link. It answers each announcement
// with the report of a receiver that lacks everything, as altered by lie.
func (l *link) pretend(lie func(*wire.Status)) {
	var answering sync.WaitGroup
	l.t.Cleanup(answering.Wait)
	conn := socket(l.t, l.exit)
	answering.Go(func() { answer(conn, lie) })
}

func answer(conn *net.UDPConn, lie func(*wire.Status)) {
	buf := make([]byte, 1<<16)
	opener := wire.NewOpener(nil)
	for serial := uint64(1); ; serial++ {
		n, from, err := conn.ReadFromUDPAddrPort(buf)
		if err != nil {
			return
		}
		id, m, _ := opener.Open(buf[:n])
		if a, ok := m.(*wire.Announce); ok {
			s := wire.Status{
				Session:  1,
				Serial:   serial,
				State:    wire.Receiving,
				Hello:    true,
				Name:     "liar",
				Work:     serial,
				Heard:    a.Sent,
				Through:  a.Sent,
				Received: a.Sent,
				Room:     100,
				Limit:    math.MaxUint32,
				Needs:    []wire.Need{{Count: 1}},
				Horizon:  1,
				Packed:   a.Packed,
			}
			if a.Packed {
				s.Wants = []wire.Extent{{Length: a.Size}}
			}
			lie(&s)
			_, _ = conn.WriteToUDPAddrPort(wire.NewSealer(nil, id, 0).Seal(nil, &s), from) // The sender may have gone.
		}
	}
}

func TestForgedFeedbackCannotKeepASenderGoing(t *testing.T) {
	lies := map[string]func(*wire.Status){
		"always lacks a generation": func(*wire.Status) {},
		"gets nowhere": func(s *wire.Status) {
			s.Work = 0
			s.Room = 0
		},
		"loses everything":        func(s *wire.Status) { s.Received = 0 },
		"loses nearly everything": func(s *wire.Status) { s.Received = min(s.Received, 1) },
		"never has room": func(s *wire.Status) {
			s.Room = 0
			s.Limit = 0
		},
		"prepares for ever": func(s *wire.Status) { s.State = wire.Preparing },
		"verifies for ever": func(s *wire.Status) {
			s.State = wire.Verifying
			s.Needs = nil
		},
		"fails and has more to say": func(s *wire.Status) {
			s.State = wire.Failed
			s.MoreDelays = true
		},
		"keeps restarting": func(s *wire.Status) { s.Session = s.Serial },
		"is ever more receivers": func(s *wire.Status) {
			s.Session = s.Serial
			s.Machine = s.Serial
		},
		"lacks what does not exist": func(s *wire.Status) {
			s.Needs = []wire.Need{{Count: 1, Deficit: math.MaxUint16}, {From: 1, Count: math.MaxUint32 - 1}}
			s.Horizon = math.MaxUint32
			s.Have = math.MaxUint32
			s.DelaysFrom = math.MaxUint32 - 1
			s.Delays = []uint16{math.MaxUint16, 0, 1}
		},
	}
	testenv.Each(t, map[string][]string{"packed": nil, "plain": plainForm}, func(t *testing.T, form []string) {
		for name, lie := range lies {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				giveUpOn(t, lie, form)
			})
		}
	})
}

func TestForgedWantsCannotKeepASenderGoing(t *testing.T) {
	wanting := func(wants ...wire.Extent) func(*wire.Status) {
		return func(s *wire.Status) {
			s.Needs = nil
			s.Horizon = payload.MaxGenerations
			s.Wants = wants
			s.WantsIndex = true
		}
	}
	testenv.Each(t, map[string]func(*wire.Status){
		"nothing":             wanting(),
		"everything, always":  wanting(wire.Extent{Length: 1 << 50}),
		"what does not exist": wanting(wire.Extent{Offset: 1 << 50, Length: 1}),
	}, func(t *testing.T, lie func(*wire.Status)) { giveUpOn(t, lie, nil) })
}

// giveUpOn checks that a sender with those flags gives up on a receiver that tells the lie.
func giveUpOn(t *testing.T, lie func(*wire.Status), flags []string) {
	l := newLink(t)
	l.txFlags = flags
	l.pretend(lie)
	file := harness.File(t, "small", 3000)
	// The sender's patience is a multiple of its timeout. On a busy machine
	// so short a timeout may end a run first, which shows nothing.
	harness.Eventually(t, "a sender that loses patience", func() bool {
		tx := l.sender("--timeout", "200ms", "--rate", "20mbit", file)
		boundMemory(t, tx)
		tx.Expect(1)
		return tx.Count("gave up|giving up on a receiver") > 0
	})
}

func TestSenderWithAKeyBelievesNoOtherFeedback(t *testing.T) {
	t.Parallel()
	r := newRelay(t)
	key := harness.Key(t)
	// Each report of the real receiver is swapped for a claim of success.
	var claims int
	r.apply(func(datagram []byte, feedback bool) []byte {
		if !feedback {
			return datagram
		}
		claims++
		id := wire.TransferID(binary.BigEndian.Uint64(datagram[transferAt:]))
		// The claims have no key and a wrong key by turns.
		wrongKey := []*wire.Key{nil, {1}}[claims%2]
		sealer := wire.NewSealer(wrongKey, id, uint64(claims))
		return sealer.Seal(nil, &wire.Status{Session: 1, Serial: uint64(claims), Hello: true, State: wire.Verified})
	})
	r.receiver("--key-file", key)
	file := harness.File(t, "notes", 1000)
	tx := r.sender("--key-file", key, file)
	harness.Eventually(t, "forged reports", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return claims >= 10
	})
	r.apply(nil)
	tx.Expect(0)
	if peers := tx.SenderReport().Receivers; len(peers) != 1 || peers[0].Name != "rx1" {
		t.Errorf("the sender lists %+v", peers)
	}
	arrived(t, r.out, file)
}

func TestReceiversTextIsHarmless(t *testing.T) {
	testenv.Each(t, map[string][]string{
		"text":    {"--verbose"},
		"json":    {"--log-format", "json"},
		"reports": {"--report", "-"},
	}, func(t *testing.T, flags []string) {
		l := newLink(t)
		l.pretend(func(s *wire.Status) {
			s.State = wire.Failed
			s.Name = hostileText
			s.Error = hostileText
		})
		tx := l.sender(append([]string{harness.File(t, "small", 1)}, flags...)...)
		tx.Expect(1)
		printable(t, tx)
	})
}
