package receiver

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

const calledTransfer = 5

// calling is a Receiver that asks senderAddr, and what it has sent there.
type calling struct {
	*Receiver
	call     wire.Call // This is the latest.
	calls    int
	declined []wire.TransferID
}

// newCalling returns a receiver that has had an answer at the epoch.
func newCalling(t *testing.T) *calling {
	c := new(calling)
	cfg := new(mailbox).config(t)
	cfg.From = senderAddr
	cfg.Begin = func(wire.TransferID, *wire.Announce, payload.Proofs) payload.Sink { return newFakeSink() }
	cfg.Send = func(datagram []byte, _ netip.AddrPort) {
		id, m, _ := wire.NewOpener(nil).Open(bytes.Clone(datagram))
		switch m := m.(type) {
		case *wire.Call:
			c.call = *m
			c.calls++
		case *wire.Decline:
			c.declined = append(c.declined, id)
		}
	}
	c.Receiver = New(cfg, epoch)
	c.answerAt(epoch)
	return c
}

func (c *calling) answerAt(now time.Time) {
	c.Handle(now, c.caller.token, &wire.Answer{Transfer: calledTransfer, Cookie: wire.Cookie{1}}, senderAddr)
}

func TestUnicastIsAskedForOnlyAfterTheWaitForMulticastAndOnAFreshAnswer(t *testing.T) {
	c := newCalling(t)
	c.Poll(after(multicastWait / 2))
	equal(t, "during the wait", c.call.Unicast, false)
	c.Poll(after(multicastWait))
	equal(t, "after it", c.call, wire.Call{Unicast: true, Cookie: wire.Cookie{1}})
	c.Poll(after(answerLifetime))
	equal(t, "once the answer is stale", c.call.Unicast, false)
}

func TestCallsRestWhileTheTransferArrives(t *testing.T) {
	c := newCalling(t)
	c.Handle(epoch, calledTransfer, announceFile("a", 4), senderAddr)
	c.Poll(after(idleCallGap / 2))
	equal(t, "calls while it arrives", c.calls, 0)

	c.answerAt(after(changeOverAfter))
	c.Poll(after(changeOverAfter))
	equal(t, "unicast is asked for after a silence", c.call.Unicast, true)
}

func TestUnicastThatComesBesideTheMulticastIsDeclined(t *testing.T) {
	const lane = 6
	c := newCalling(t)
	c.Handle(epoch, calledTransfer, announceFile("a", 4), senderAddr)
	unicast := announceFile("a", 4)
	unicast.Route = wire.Route{Original: calledTransfer, Direct: true}
	c.Handle(after(ms), lane, unicast, senderAddr)
	equalSlices(t, "declined routes", c.declined, []wire.TransferID{lane})
}

func TestAnotherSenderOnTheHostIsTakenOnlyWhileNoneAnswers(t *testing.T) {
	const other = 9
	otherPort := netip.AddrPortFrom(senderAddr.Addr(), senderAddr.Port()+1)
	c := newCalling(t)
	c.Handle(epoch, other, announceFile("b", 4), otherPort)
	equal(t, "taken while one answers", c.Engaged(), false)

	c.Poll(after(answerLifetime))
	c.Handle(after(answerLifetime), other, announceFile("b", 4), otherPort)
	equal(t, "taken afterwards", c.Engaged(), true)
}
