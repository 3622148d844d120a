// Package defaults holds the values that options have when they are left zero,
// and their bounds. The library applies them and the programs' help prints them.
// They are not exported from the module, so that a release may tune them.
package defaults

import (
	"net/netip"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// Group is an administratively scoped multicast group (RFC 2365).
var Group = netip.MustParseAddrPort("239.255.76.67:7667")

// Timeout is the silence after which either end gives up. It outlasts a link
// that goes down for some seconds, or a disk that stalls.
const Timeout = 30 * time.Second

// The defaults of a sender.
const (
	// K is large enough to bring the bytes sent within about 1% of an ideal code's.
	K = 256
	// ReedSolomonK leaves half of that code's 256 packets for repair.
	ReedSolomonK = 128
	// Interleave spreads a burst of loss over several generations.
	Interleave = 8
	// TTL keeps multicast on the local network.
	TTL = 1
	// MTU is Ethernet's. An interface may allow more than its switch does.
	MTU = 1500
	// Wait gives an admin time to start the receivers.
	Wait = time.Minute

	// OneWayRate suits the slowest common link, since no receiver can ask for less.
	OneWayRate = 100 * units.Mbit
	// OneWayLoss is the loss that a one-way transfer is planned to survive.
	OneWayLoss = 0.1
	// Outage is the accepted chance that a one-way transfer fails at that loss.
	Outage = 1e-6
	// Announcements is the least number at each end of a one-way transfer. A receiver that misses them all may lose it.
	Announcements = 24
	// Confidence is the share of traces whose plans are to hold.
	Confidence = 0.95
	// Parity outlasts an outage of a good 4% of a one-way transfer. It costs about as much as the omega that it saves.
	Parity = 6 * units.Percent
	// CarouselParity lets one pass of a carousel serve a receiver that loses 40%, whenever it joins.
	CarouselParity = 100 * units.Percent
)

// The bounds of a sender's MTU.
const (
	// MinMTU leaves room for the smallest packet behind all headers.
	MinMTU = 160
	// MaxMTU is that of jumbo frames.
	MaxMTU = 9000
)

// The defaults of a receiver. They bound what a stranger's transfer can take.
const (
	MaxTransfers = 4
	MaxFiles     = 250_000
	// MaxSize applies to a folder. A device and a writer have no default limit.
	MaxSize = units.TiB
)

// MostTransfers is the bound of a receiver's MaxTransfers.
const MostTransfers = 64
