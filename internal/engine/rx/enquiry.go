package rx

import (
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/sys/secret"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/wire"
)

// enquiryGap leaves a list time for many calls.
const enquiryGap = 100 * time.Millisecond

// enquiry has a sender announce its transfer by unicast, for a list. It never says hello, so no data follows.
type enquiry struct {
	to     netip.AddrPort
	key    *wire.Key
	token  wire.TransferID
	sealer *wire.Sealer

	answer wire.Answer     // This is the latest.
	heard  wire.TransferID // This transfer's announcement has come, by whichever route.
	// unneeded is a unicast route that has served its purpose, and would keep the sender waiting for a hello.
	unneeded wire.TransferID
	callAt   time.Time
}

// newEnquiry returns nil if there is nobody to ask.
func newEnquiry(cfg Config) *enquiry {
	if !cfg.Net.Toward.IsValid() {
		return nil
	}
	token := wire.TransferID(secret.Number())
	return &enquiry{to: cfg.Net.Toward, key: cfg.Key, token: token, sealer: wire.NewSealer(cfg.Key, token, secret.Number())}
}

// ask sends what is due. A message that cannot be sent is like one that is lost.
func (e *enquiry) ask(now time.Time, conn *udp.Conn) {
	if e.unneeded != 0 {
		sealer := wire.NewSealer(e.key, e.unneeded, secret.Number())
		_ = conn.SendDirect(sealer.Seal(nil, &wire.Decline{}), e.to)
		e.unneeded = 0
	}
	if now.Before(e.callAt) {
		return
	}
	e.callAt = now.Add(enquiryGap)
	call := wire.Call{Known: e.heard}
	if e.answer.Transfer != e.heard {
		call.Unicast = true
		call.Cookie = e.answer.Cookie
	}
	_ = conn.SendDirect(e.sealer.Seal(nil, &call), e.to)
}

// hear takes in any message, or nil for a datagram that could not be opened.
// It reports whether that is news of the sender that is asked.
func (e *enquiry) hear(id wire.TransferID, m wire.Message, from netip.AddrPort) (isNews bool) {
	fromThere := sameHost(from, e.to)
	switch m := m.(type) {
	case *wire.Answer:
		if id == e.token {
			e.answer = *m
		}
	case *wire.Announce:
		original := m.OriginalID(id)
		if original != e.answer.Transfer {
			return fromThere && !m.Route.Direct
		}
		isFirst := e.heard != original
		e.heard = original
		if !m.Route.Direct {
			return true
		}
		if !m.Closing {
			e.unneeded = id
		}
		return isFirst
	}
	return fromThere
}
