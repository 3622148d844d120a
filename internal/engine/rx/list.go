package rx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// listTime covers seven announcements of the quietest sender.
	listTime = 1500 * time.Millisecond
	// maxOffers bounds the memory that forged announcements can take.
	maxOffers = 1024
)

// List listens briefly, and returns the transfers that are on offer and match
// cfg.Expect. With cfg.Wait it waits that long for a first one, and fails if
// none comes. It sends nothing, unless it is to ask a sender directly, whose offers are then the only ones.
func List(ctx context.Context, cfg Config) ([]Offer, error) {
	deadline := time.Now().Add(cmp.Or(cfg.Wait, listTime))
	if err := cfg.resolve(ctx, deadline); err != nil {
		return nil, err
	}
	endpoint, err := udp.Await(ctx, cfg.Net, udp.Listen, deadline)
	if err != nil {
		return nil, err
	}
	defer endpoint.Close()
	stopWaking := context.AfterFunc(ctx, endpoint.Wake)
	defer stopWaking()

	heard := newCatalogue(cfg.Key, cfg.Expect)
	heard.trust = cfg.Trust
	heard.enquiry = newEnquiry(cfg)
	if cfg.Wait > 0 {
		if err := heard.listen(ctx, endpoint, deadline, heard.hasOffers); err != nil {
			return nil, err
		}
		if !heard.hasOffers() {
			err := fmt.Errorf("no transfer was on offer within %v; %s", cfg.Wait, endpoint.Conn().SilenceHint())
			return nil, failure.Mark(err, failure.ErrNoTransfer)
		}
		deadline = time.Now().Add(listTime)
	}
	if err := heard.listen(ctx, endpoint, deadline, func() bool { return false }); err != nil {
		return nil, err
	}
	if !heard.hasOffers() {
		cfg.Log.Info("no transfer is on offer; " + endpoint.Conn().SilenceHint())
	}
	return heard.sorted(), nil
}

// catalogue gathers offers by their senders' addresses. A socket carries one
// transfer at a time, and its address is all that can be told of a transfer
// whose key is unknown.
type catalogue struct {
	expect  glob.Pattern
	trust   proof.Trust
	enquiry *enquiry // It is nil unless a sender is asked directly.
	hasKey  bool
	keyed   *wire.Opener
	plain   *wire.Opener
	offers  map[netip.AddrPort]Offer
}

func newCatalogue(key *wire.Key, expect glob.Pattern) *catalogue {
	return &catalogue{
		expect: expect,
		hasKey: key != nil,
		keyed:  wire.NewOpener(key),
		plain:  wire.NewOpener(nil),
		offers: map[netip.AddrPort]Offer{},
	}
}

// listen takes in announcements until the deadline, or until it has heard enough.
func (c *catalogue) listen(ctx context.Context, endpoint *udp.Endpoint, deadline time.Time, enough func() bool) error {
	for now := time.Now(); now.Before(deadline) && !enough(); now = time.Now() {
		if ctx.Err() != nil {
			return failure.Interrupted(ctx)
		}
		period := idlePeriod
		if c.enquiry != nil {
			c.enquiry.ask(now, endpoint.Conn())
			period = enquiryGap
		}
		datagrams, err := endpoint.Conn().Receive(now.Add(min(deadline.Sub(now), period)))
		if err != nil {
			return err
		}
		for _, d := range datagrams {
			c.hear(d)
		}
		if c.hasOffers() {
			continue
		}
		if _, err := endpoint.Follow(now); err != nil {
			return err
		}
	}
	return nil
}

func (c *catalogue) hear(d udp.Datagram) {
	_, listed := c.offers[d.From]
	if !listed && len(c.offers) == maxOffers {
		return
	}
	keyed := c.hasKey
	id, m, err := c.keyed.Open(d.Data)
	if errors.Is(err, wire.ErrUnsealed) {
		keyed = false
		id, m, err = c.plain.Open(d.Data)
	}
	if c.enquiry != nil && !c.enquiry.hear(id, m, d.From) {
		return
	}
	if errors.Is(err, wire.ErrSealed) || errors.Is(err, wire.ErrWrongKey) {
		c.offers[d.From] = Offer{Sender: d.From, Keyed: true, Locked: true}
	}
	a, announced := m.(*wire.Announce)
	switch {
	case !announced:
	case a.Closing || !c.expect.Matches(a.Name):
		delete(c.offers, d.From)
	default:
		c.forgetOtherRoute(a.OriginalID(id), d.From)
		c.offers[d.From] = offerOf(id, a, d.From, keyed, c.trust)
	}
}

// forgetOtherRoute lists the transfer of a sender that is asked only once, although
// its multicast and its unicast may come from different addresses.
func (c *catalogue) forgetOtherRoute(original wire.TransferID, from netip.AddrPort) {
	if e := c.enquiry; e != nil && original == e.heard && from != e.to {
		delete(c.offers, e.to)
	}
}

func (c *catalogue) hasOffers() bool { return len(c.offers) > 0 }

func (c *catalogue) sorted() []Offer {
	return slices.SortedFunc(maps.Values(c.offers), func(a, b Offer) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), a.Sender.Compare(b.Sender))
	})
}
