package sender

import (
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// phase is how far a transfer has come. It only moves forward.
type phase uint8

// A transfer starts as either waiting or opening.
const (
	waiting phase = iota // It announces until receivers have joined.
	opening              // It announces a fixed number of times, since receivers cannot answer.
	sending
	closing // It announces a fixed number of times that it has stopped.
	done
)

// origin says where a receiver's datagram came from, and how many bytes it had.
type origin struct {
	address netip.Addr
	size    int
}

// delivery is one way of getting a payload to its receivers.
type delivery interface {
	// review is called at every Poll before closing, and returns the phase that
	// the transfer is in now. If that is closing, the error is the transfer's result.
	review(now time.Time, current phase) (phase, error)
	// nextBlock is called once the previous block has been sent. It appends the
	// segments of the next to an empty slice, or none if there is nothing to send.
	nextBlock(now time.Time, block []segment) []segment
	// wakeBy returns when the delivery next has work, or latest if that is earlier.
	wakeBy(latest time.Time, current phase) time.Time

	// These take in what receivers say before closing. A report is taken if it is the newest of an open session.
	handleStatus(now time.Time, current phase, status *wire.Status, from origin) (taken bool)
	handleRoll(now time.Time, roll *wire.Roll, size int)
	handleDecline(current phase, decline *wire.Decline, from origin)
	// sendReplies returns the answer to receivers that is due, or an empty batch.
	sendReplies(now time.Time) Batch

	// receivers returns how many receivers report to this sender itself.
	receivers() int
	// anyJoined reports whether a receiver has joined the transfer, by any route.
	anyJoined() bool
	// fillAnnouncement and fillReport set the fields that only the delivery knows.
	fillAnnouncement(a *wire.Announce)
	fillReport(r *report.Sender, current phase)
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
