package rx

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/wire"
)

// enquiryGap leaves a list time for many calls.
const enquiryGap = 100 * time.Millisecond

// enquiry has a sender announce its transfer by unicast, for a list. It never says hello, so no data follows.
type enquiry struct {
	to     netip.AddrPort
	token  wire.TransferID
	sealer *wire.Sealer

	offered wire.TransferID
	call    wire.Call
	callAt  time.Time
}

// newEnquiry returns nil if there is nobody to ask.
func newEnquiry(cfg Config) *enquiry {
	if !cfg.Net.Toward.IsValid() {
		return nil
	}
	var random [16]byte
	_, _ = rand.Read(random[:]) // It is documented never to fail.
	token := wire.TransferID(binary.BigEndian.Uint64(random[:]))
	party := binary.BigEndian.Uint64(random[8:])
	return &enquiry{to: cfg.Net.Toward, token: token, sealer: wire.NewSealer(cfg.Key, token, party)}
}

// ask sends a call if one is due.
func (e *enquiry) ask(now time.Time, conn *udp.Conn) {
	if !now.Before(e.callAt) {
		e.callAt = now.Add(enquiryGap)
		_ = conn.SendDirect(e.sealer.Seal(nil, &e.call), e.to) // A call that cannot be sent is like one that is lost.
	}
}

// hear takes in any message, or nil.
func (e *enquiry) hear(id wire.TransferID, m wire.Message) {
	switch m := m.(type) {
	case *wire.Answer:
		if id == e.token {
			e.offered = m.Transfer
			e.call = wire.Call{Unicast: true, Cookie: m.Cookie}
		}
	case *wire.Announce:
		if m.OriginalID(id) == e.offered {
			e.call = wire.Call{Known: e.offered}
		}
	}
}
