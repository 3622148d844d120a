package sender

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/wire"
)

const testToken = 7

var testCaller = netip.AddrPortFrom(testAddress, 5000)

// newTestHub returns a Hub that admits the tests' subnet. The seed stands for its run.
func newTestHub(seed uint64) *Hub {
	cfg := fileConfig(&fakeSource{})
	cfg.ID = 1
	return must.Get(NewHub(cfg, Direct{
		Admits: netip.MustParsePrefix("10.0.0.0/24").Contains,
		Random: rand.New(rand.NewPCG(seed, 0)),
		Read:   func(bool) Reading { return Reading{Source: &fakeSource{}, Close: func() {}} },
	}, epoch))
}

// ask returns the answer to a call, or nil.
func ask(h *Hub, token wire.TransferID, from netip.AddrPort, call wire.Call) *wire.Answer {
	reply := h.Handle(epoch, token, &call, Link{Remote: from}, 0)
	if reply == nil {
		return nil
	}
	_, m, err := wire.NewOpener(nil).Open(reply)
	must.Do(err)
	return m.(*wire.Answer)
}

// askForUnicast gets a cookie, returns it, and returns the answer to that.
func askForUnicast(h *Hub, from netip.AddrPort) *wire.Answer {
	cookie := ask(h, testToken, from, wire.Call{}).Cookie
	return ask(h, testToken, from, wire.Call{Unicast: true, Cookie: cookie})
}

func TestOnlyTheCallersOwnCookieOpensALane(t *testing.T) {
	cookieOf := func(seed uint64, token wire.TransferID, from string) wire.Cookie {
		return ask(newTestHub(seed), token, netip.MustParseAddrPort(from), wire.Call{}).Cookie
	}
	for name, c := range map[string]struct {
		cookie wire.Cookie
		opens  bool
	}{
		"its own":         {cookieOf(1, testToken, "10.0.0.2:5000"), true},
		"none":            {},
		"another address": {cookie: cookieOf(1, testToken, "10.0.0.3:5000")},
		"another port":    {cookie: cookieOf(1, testToken, "10.0.0.2:5001")},
		"another token":   {cookie: cookieOf(1, testToken+1, "10.0.0.2:5000")},
		"another run":     {cookie: cookieOf(2, testToken, "10.0.0.2:5000")},
	} {
		h := newTestHub(1)
		ask(h, testToken, testCaller, wire.Call{Unicast: true, Cookie: c.cookie})
		if h.ServesDirectly() != c.opens {
			t.Errorf("%s: a lane is open: %v", name, h.ServesDirectly())
		}
	}
}

func TestABarredCallerGetsNoCookieAndNoLane(t *testing.T) {
	h := newTestHub(1)
	answer := askForUnicast(h, netip.MustParseAddrPort("10.0.1.2:5000"))
	if !answer.Barred || answer.Cookie != (wire.Cookie{}) || h.ServesDirectly() {
		t.Errorf("the answer is %+v, and a lane is open: %v", answer, h.ServesDirectly())
	}
}

func TestEachCallerGetsOneLaneUntilAllAreTaken(t *testing.T) {
	h := newTestHub(1)
	for port := range uint16(MaxDirect) {
		askForUnicast(h, netip.AddrPortFrom(testAddress, port+1))
		askForUnicast(h, netip.AddrPortFrom(testAddress, port+1))
	}
	if answer := askForUnicast(h, testCaller); answer == nil || !answer.Full || len(h.lanes) != MaxDirect {
		t.Errorf("with %d lanes, the answer is %+v", len(h.lanes), answer)
	}
}

func TestAFloodOfCallsGetsFewAnswers(t *testing.T) {
	h := newTestHub(1)
	answers := 0
	for range 10 * answerBurst {
		if ask(h, testToken, testCaller, wire.Call{}) != nil {
			answers++
		}
	}
	if answers < answerBurst || answers > answerBurst+1 {
		t.Errorf("%d calls were answered at once, want %d", answers, answerBurst)
	}
}

func TestALaneWithNoHelloCloses(t *testing.T) {
	// lifetime returns for how long the lane stays open.
	lifetime := func(h *Hub) time.Duration {
		now := epoch
		for h.ServesDirectly() && now.Sub(epoch) < time.Minute {
			_, _, wake := h.Poll(now)
			now = later(wake, now.Add(time.Microsecond))
		}
		return now.Sub(epoch)
	}

	h := newTestHub(1)
	askForUnicast(h, testCaller)
	if got := lifetime(h); got < helloWait || got > 2*helloWait || h.served.sent.First > 0 {
		t.Errorf("it lasted %v, and sent %+v", got, h.served.sent)
	}

	h = newTestHub(1)
	askForUnicast(h, testCaller)
	h.Handle(epoch, h.lanes[0].cfg.ID, &wire.Decline{}, Link{Remote: testCaller}, 0)
	if got := lifetime(h); got >= helloWait/10 || len(h.Report(epoch).Declined) > 0 {
		t.Errorf("an unneeded one lasted %v, and left %+v", got, h.Report(epoch).Declined)
	}
}

func TestADirectReceiverIsKnownByMoreThanItsAddressOrItsCard(t *testing.T) {
	old := &peer{identity: identity{machine: 1, host: 1}, address: testAddress, direct: true, heardAt: epoch}
	elsewhere := netip.MustParseAddr("10.0.0.3")
	for name, c := range map[string]struct {
		machine, host uint64
		address       netip.Addr
		same          bool
	}{
		"restarted":                   {1, 1, testAddress, true},
		"restarted at a new address":  {1, 1, elsewhere, true},
		"a clone behind the same NAT": {1, 2, testAddress, false},
		"a container on another host": {2, 1, elsewhere, false},
	} {
		id := identity{machine: c.machine, host: c.host, startedAt: epoch.Add(time.Second)}
		if p := (&peer{identity: id, address: c.address, direct: true}); p.follows(old) != c.same {
			t.Errorf("%s: it counts as the same machine: %v", name, !c.same)
		}
	}
}
