package sender

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/proto/throttle"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

// MaxDirect is how many receivers a sender serves by unicast at once. Each costs a copy of the traffic.
const MaxDirect = 32

const (
	// A token bucket bounds the answers, since the address of a call may be forged.
	// It holds answerBurst tokens, and gains one every answerGap.
	answerGap   = 500 * time.Microsecond
	answerBurst = 256

	// callerPatience is how long a caller that found no place keeps the transfer open. It calls again sooner.
	callerPatience = time.Second
	// maxLoggedBarred is enough to show the reason, since a whole subnet has the same one.
	maxLoggedBarred = 8
)

// callers is what a Hub remembers of calls. That is nothing of any one caller,
// until it has returned a cookie and so shown that it can receive at its address.
type callers struct {
	secret []byte
	log    *slog.Logger
	labels label.Set

	answers  throttle.Bucket
	turnedAt time.Time // A caller with a cookie last found no place then.
	opened   int       // This many lanes have been opened.
	barred   []netip.Addr
	datagram []byte
}

func newCallers(cfg Config, direct Direct) callers {
	c := callers{log: cfg.Log, labels: cfg.Labels, answers: throttle.New(answerGap, answerBurst)}
	for len(c.secret) < sha256.Size {
		c.secret = binary.BigEndian.AppendUint64(c.secret, direct.Random.Uint64())
	}
	return c
}

// waiting reports whether a receiver is waiting for a place.
func (c *callers) waiting(now time.Time) bool { return now.Sub(c.turnedAt) < callerPatience }

// cookie returns what only a caller that receives at an address can know.
func (c *callers) cookie(token wire.TransferID, at netip.AddrPort) (cookie wire.Cookie) {
	mac := hmac.New(sha256.New, c.secret)
	message, _ := at.AppendBinary(binary.BigEndian.AppendUint64(nil, uint64(token))) // It never fails.
	mac.Write(message)
	copy(cookie[:], mac.Sum(nil))
	return cookie
}

func (c *callers) noteBarred(address netip.Addr) {
	if len(c.barred) == maxLoggedBarred || slices.Contains(c.barred, address) {
		return
	}
	c.barred = append(c.barred, address)
	c.log.Warn(c.labels.Sprintf("a receiver that has asked directly can get only the multicast: add its network to {Unicast}"),
		slog.String("address", address.String()))
}

// answer takes in a call, and returns the datagram to send back, or nil.
func (h *Hub) answer(now time.Time, token wire.TransferID, call *wire.Call, from Link) []byte {
	if h.groupRole == nil || h.group.Closing() || call.Known == h.original() {
		return nil
	}
	c := &h.callers
	reply := wire.Answer{Transfer: h.original(), Barred: !h.direct.Admits(from.Remote.Addr())}
	if !reply.Barred {
		reply.Cookie = c.cookie(token, from.Remote)
	}
	switch {
	case !call.Unicast:
	case reply.Barred:
		c.noteBarred(from.Remote.Addr())
	case hmac.Equal(call.Cookie[:], reply.Cookie[:]):
		if h.serve(now, token, from) {
			return nil // The lane's announcements are the answer.
		}
		reply.Full = true
	}
	if !c.answers.Allow(now) {
		return nil
	}
	if !reply.Barred && !reply.Full {
		// The caller is about to join, and listens for the multicast first.
		h.groupFeedback.audience.joins.noteJoin(now)
		h.group.announcer.hurry()
	}
	c.datagram = wire.NewSealer(h.direct.Key, token, h.direct.Random.Uint64()).Seal(c.datagram[:0], &reply)
	return c.datagram
}

// serve opens a lane for a caller that has returned its cookie, unless it has one. It reports false if there is no place.
func (h *Hub) serve(now time.Time, token wire.TransferID, link Link) bool {
	c := &h.callers
	switch {
	case slices.ContainsFunc(h.lanes, func(l *lane) bool { return l.token == token && l.link.Remote == link.Remote }):
		return true
	case c.opened == MaxReceivers:
		return false
	case len(h.lanes) == MaxDirect:
		if c.turnedAt.IsZero() {
			c.log.Warn("further direct receivers have to wait for a place; a relay serves any number", slog.Int("places", MaxDirect))
		}
		c.turnedAt = now
		h.groupFeedback.audience.joins.noteCrowd(now)
		return false
	}
	c.opened++
	h.openLane(now, token, link)
	return true
}
