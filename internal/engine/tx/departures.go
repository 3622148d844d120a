package tx

import (
	"context"
	"math"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// pinnedRun is the fewest packets in a row that the host must drop to end a
// transfer whose omega is pinned. No random loss of an experiment comes near it.
const pinnedRun = 256

// part is one of the parts of a one-way transfer, each of which must leave the host.
type part uint8

const (
	openingAnnouncements part = iota
	dataPackets
	closingAnnouncements
	nothingMore
)

// departures is the outlet of a one-way transfer. No receiver can say what
// arrived, so it makes sure that each part leaves the host.
type departures struct {
	egress   *udp.Egress
	datagram units.Size // The size of a data packet, without the network's headers.
	headers  units.Size

	part part
	// held is the bytes that the sender has counted and the socket has not taken.
	held units.Size
	// announcement is the latest one, or empty while the present part is data.
	announcement []byte

	// These count the announcements that were sent again, which the sender does not know of.
	repeats       uint64
	repeatedBytes uint64
}

func watchDepartures(conn *udp.Conn, s sender.Config) *departures {
	datagram := datagramSize(&s)
	return &departures{
		egress:   conn.WatchEgress(s.Rate, tolerance(s, datagram)),
		datagram: datagram,
		headers:  s.Headers,
	}
}

func (d *departures) close() { d.egress.Close() }

// tolerance returns what the host may drop before no receiver can have the payload.
func tolerance(s sender.Config, datagram units.Size) udp.Tolerance {
	depth := uint64(s.Interleave)
	if s.Info.Kind != payload.Stream {
		depth = min(depth, payload.LayoutOf(s.Params).Generations(s.Info.Size))
	}
	spare := units.Size(depth) * units.Size(s.Omega)
	// Each parity generation can stand in for one that is lost.
	spare += units.Size(s.Parity.Rows) * units.Size(max(s.Parity.Stripes, 1)) * units.Size(s.Params.K+s.Omega)
	t := udp.Lenient(s.Rate)
	switch {
	case s.Passes != 1:
		// A later pass makes up for a gap.
	case s.Pinned:
		// Outages are what such an experiment is there to count.
		t.Run = max(spare, pinnedRun) * datagram
	default:
		sent := float64(s.Params.K+s.Omega) * float64(1+s.Parity.Share())
		t = udp.Tolerance{Share: 1 - float64(s.Params.K)/sent, Run: spare * datagram}
	}
	return t
}

// send transmits a batch. Between two parts, it waits until the first has left.
func (d *departures) send(ctx context.Context, batch sender.Batch, s *sender.Sender) error {
	d.held = units.Size(len(batch.Bytes))
	current := openingAnnouncements
	if s.Closing() {
		current = closingAnnouncements
	} else if s.Engaged() {
		current = dataPackets
	}
	if err := d.enter(ctx, current, s); err != nil {
		return err
	}
	if err := d.egress.Send(batch.Bytes, batch.Size); err != nil {
		return err
	}
	d.held = 0
	d.announcement = d.announcement[:0]
	if current != dataPackets {
		d.announcement = append(d.announcement, batch.Bytes...)
	}
	if s.Done() {
		return d.enter(ctx, nothingMore, s)
	}
	return nil
}

// enter moves on to the next part, once the present one has left the host.
func (d *departures) enter(ctx context.Context, next part, s *sender.Sender) error {
	// A transfer that has failed or been stopped claims nothing more.
	if next == d.part || s.Err() != nil || ctx.Err() != nil {
		return nil
	}
	repeats, err := d.egress.Confirm(ctx, d.announcement)
	d.repeats += uint64(repeats)
	d.repeatedBytes += uint64(repeats) * (uint64(len(d.announcement)) + uint64(d.headers))
	if err != nil {
		return err
	}
	d.part = next
	return nil
}

func (d *departures) correct(sent *report.Sent, failed bool) {
	if failed {
		d.discount(sent)
		return
	}
	sent.Control += d.repeats
	sent.Bytes += d.repeatedBytes
}

// discount takes what never left the host out of a failed transfer's counts.
func (d *departures) discount(sent *report.Sent) {
	openingStuck := d.part == openingAnnouncements && d.egress.Unsent() > 0
	firstRefused := sent.Control == 1 && d.held > 0
	if openingStuck || firstRefused {
		*sent = report.Sent{}
		return
	}
	unsent := d.held
	if d.part == dataPackets {
		unsent += d.egress.Unsent()
	}
	packets := uint64(math.Round(float64(unsent) / float64(d.datagram)))
	for _, count := range []*uint64{&sent.Repair, &sent.Parity, &sent.First} { // The latest come first.
		n := min(packets, *count)
		*count -= n
		packets -= n
		sent.Bytes -= n * uint64(d.datagram+d.headers)
	}
}
