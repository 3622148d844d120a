package receiver

import (
	"errors"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// receiving is the position of the transfer that a conversation reports on.
var receiving = position{state: wire.Receiving, storing: true, firstMissing: 2}

// conversation is a feedback whose sender has been announced, and is always heard.
type conversation struct {
	*feedback
	mailbox
	announce *wire.Announce
	now      time.Time
}

func newConversation(t *testing.T) *conversation {
	c := &conversation{announce: announceFile("a", 4), now: epoch}
	c.announce.Interval = time.Hour
	c.feedback = newFeedback(offerOf(1, c.announce), newOutbox(c.config(t), epoch), newWarnings(discard))
	c.announced(c.now, c.announce, receiving)
	return c
}

func (*conversation) describe(_ time.Time, s *wire.Status) {
	s.State = wire.Receiving
	s.Room = 1
}

// run polls for so long, and returns how many reports were sent meanwhile.
func (c *conversation) run(d time.Duration) int {
	before := len(c.statuses)
	for end := c.now.Add(d); c.now.Before(end); c.now = c.now.Add(ms) {
		c.poll(c.now, origin{addr: senderAddr, heardAt: c.now}, c)
	}
	return len(c.statuses) - before
}

func (c *conversation) ack(receipt wire.Receipt) {
	receipt.Session = c.status.Session
	c.acknowledged(c.now, &wire.Ack{Receipts: []wire.Receipt{receipt}}, receiving)
}

func TestAHelloIsRepeatedUntilItIsAcknowledged(t *testing.T) {
	c := newConversation(t)
	if n := c.run(blameUnheardAfter); n < 12 || !c.lastStatus().Hello {
		t.Fatalf("%d reports, the last of them %+v", n, c.lastStatus())
	}

	c.acknowledged(c.now, &wire.Ack{Receipts: []wire.Receipt{{Session: c.status.Session + 1}}}, receiving)
	equal(t, "unanswered after another's receipt", c.contact().unansweredFor(c.now), blameUnheardAfter)

	c.ack(wire.Receipt{})
	equal(t, "unanswered after its own", c.contact().unansweredFor(c.now), 0)
	equal(t, "further reports", c.run(time.Second), 0)
}

func TestReportsCanBeHeldBack(t *testing.T) {
	c := newConversation(t)
	c.holdUntil(after(shortScan))
	equal(t, "reports before the time", c.run(shortScan), 0)
	equal(t, "reports at the time", c.run(ms), 1)
}

func TestAnIdleSenderIsToldOnlyNews(t *testing.T) {
	c := newConversation(t)
	c.run(ms)
	c.ack(wire.Receipt{})
	c.announce.Idle = true

	c.announce.Frontier = receiving.firstMissing
	c.announced(c.now, c.announce, receiving)
	equal(t, "reports with nothing to repair", c.run(10*ms), 0)

	c.announce.Frontier++
	c.announced(c.now, c.announce, receiving)
	equal(t, "reports with something to repair", c.run(10*ms), 1)
}

func TestTheFinalReportLingers(t *testing.T) {
	c := newConversation(t)
	c.finish(c.now, errors.New("the disk is full"), c)
	if n := c.run(maxLinger + ms); n < 2 || c.lastStatus().State != wire.Failed {
		t.Fatalf("%d reports, the last of them %+v", n, c.lastStatus())
	}
	equal(t, "error", c.lastStatus().Error, "the disk is full")
	equal(t, "reports after the limit", c.run(time.Second), 0)

	equal(t, "resumed by an announcement", c.announced(c.now, c.announce, position{}), true)
	equal(t, "reports after that", c.run(ms), 1)

	c.ack(wire.Receipt{Done: true})
	equal(t, "reports once the sender is done", c.run(time.Second), 0)
	equal(t, "resumed once the sender is done", c.announced(c.now, c.announce, position{}), false)
}

func TestOnlyALongPathIsLeftWithoutAReceipt(t *testing.T) {
	cases := []struct {
		name      string
		roundTrip time.Duration
		lost      uint64 // of 100 slots
		err       error
		leaves    bool
	}{
		{"a long path", longRoundTrip, 2, nil, true},
		{"a short path", ms, 2, nil, false},
		{"heavy loss", longRoundTrip, 40, nil, false},
		{"a failure", longRoundTrip, 2, errors.New("the disk is full"), false},
	}
	for _, test := range cases {
		c := newConversation(t)
		c.run(test.roundTrip)
		c.ack(wire.Receipt{})
		c.status.Slots = 100
		c.status.Lost = test.lost
		c.finish(c.now, test.err, c)

		reports := c.run(longRoundTrip)
		equal(t, test.name+": left", c.dormant, test.leaves)
		if reports < blindRepeats {
			t.Errorf("%s: only %d final reports", test.name, reports)
		}
	}
}

func TestDelaysAreSentUntilTheyAreAcknowledged(t *testing.T) {
	c := newConversation(t)
	c.recordDelay(0, wire.DelayUnmeasured)
	for g := range uint32(maxDelays + 10) {
		c.recordDelay(1+g, wire.DelayNone)
	}
	c.run(ms)
	if s := c.lastStatus(); s.DelaysFrom != 1 || len(s.Delays) != maxDelays || !s.MoreDelays {
		t.Errorf("%d delays from %d (more: %v)", len(s.Delays), s.DelaysFrom, s.MoreDelays)
	}

	c.ack(wire.Receipt{Delays: 1 + maxDelays})
	c.hurry(c.now)
	c.run(ms)
	if s := c.lastStatus(); s.DelaysFrom != 1+maxDelays || len(s.Delays) != 10 || s.MoreDelays {
		t.Errorf("%d delays from %d (more: %v)", len(s.Delays), s.DelaysFrom, s.MoreDelays)
	}
}

func TestDelaysStartAfreshAfterAGap(t *testing.T) {
	var q delayQueue
	q.add(0, 5)
	q.add(9, 6)
	equal(t, "from", q.from, 9)
	equalSlices(t, "pending", q.pending, []uint16{6})
	equal(t, "an old acknowledgement counts", q.acknowledge(1), false)
}

func TestRegularReportsKeepWithinBounds(t *testing.T) {
	cases := map[string]struct {
		timer   reportTimer
		silence time.Duration
		want    time.Duration
	}{
		"as asked":       {timer: reportTimer{pace: pace{interval: 100 * ms}, jitter: 0.25}, want: 75 * ms},
		"a pilot":        {timer: reportTimer{pace: pace{pilotInterval: 10 * ms}, pilot: true}, want: 10 * ms},
		"too often":      {want: minInterval},
		"too seldom":     {timer: reportTimer{pace: pace{interval: time.Hour}}, want: maxInterval},
		"a quiet sender": {silence: 4 * time.Second, want: time.Second},
	}
	for name, c := range cases {
		c.timer.sentAt = epoch
		equal(t, name, c.timer.due(epoch, after(-c.silence)), after(c.want))
	}
}
