package trace

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// maxStreams bounds the memory that other traffic can take.
const maxStreams = 10_000

// streamKey tells the flows of a capture apart.
type streamKey struct {
	route    route
	protocol *protocol
	stream   uint64
}

// capture sorts a capture's datagrams into streams.
type capture struct {
	streams map[streamKey]*stream
	opener  *wire.Opener

	// frames is the number of the present frame, from 1, and now is its time.
	frames int
	now    time.Duration

	// These explain why a capture has no flow.
	unknownLink *linkType
	cutTooShort bool
}

// readCapture reads a pcap or pcapng file. It may end within a packet, as it does when
// the program that writes it is killed or still runs.
func readCapture(input *bufio.Reader) ([]flow, error) {
	c := &capture{streams: map[streamKey]*stream{}, opener: wire.NewOpener(nil)}
	err := c.read(input)
	switch {
	case errors.Is(err, errDamaged):
		return nil, fmt.Errorf("%w after packet %d: keep the packets before that, as with tcpdump -r FILE -c %[2]d -w NEW", err, c.frames)
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, err
	}

	streams := slices.SortedFunc(maps.Values(c.streams), func(a, b *stream) int { return cmp.Compare(a.began, b.began) })
	var flows []flow
	for _, s := range streams {
		if s.counts() {
			flows = append(flows, flow{name: s.String(), packets: s.numbers.count, trace: s.trace})
		}
	}
	if len(flows) == 0 {
		return nil, c.noFlowError()
	}
	return flows, nil
}

// read takes all frames, and returns the error that ended them.
func (c *capture) read(input *bufio.Reader) error {
	frames, err := newFrameReader(input)
	if err != nil {
		return err
	}
	for {
		f, err := frames.next()
		if err != nil {
			return err
		}
		c.frames++
		c.now = f.time

		if link, known := linkHeaders[f.link]; !known {
			c.unknownLink = new(f.link)
		} else if d, ok := findDatagram(f.data, link); ok {
			c.add(d)
		}
		if err := c.prune(); err != nil {
			return err
		}
	}
}

// add takes a datagram, or each of those that are joined in it.
func (c *capture) add(d datagram) {
	if d.length == iperf3GreetingBytes {
		c.stream(d.route, header{protocol: iperf3}).greet()
		return
	}
	if len(d.payload) < min(d.length, rlncastHeaderBytes) {
		c.cutTooShort = true
	}

	for h, ok := parseHeader(d.payload); ok; h, ok = parseHeader(d.payload) {
		first := d
		if length := firstLength(d.payload, h); length < len(d.payload) {
			first.payload = d.payload[:length]
			first.length = length
		}
		c.addOne(first, h)

		d.payload = d.payload[len(first.payload):]
		d.length -= first.length
	}
}

func (c *capture) addOne(d datagram, h header) {
	s := c.stream(d.route, h)
	switch {
	case !h.control:
		s.add(d, h.number, c.frames, c.now)
	case h.protocol == sealedRlncast:
		s.addControl(h.number)
	default:
		// An announcement can be read only if it was captured whole.
		_, message, _ := c.opener.Open(d.payload)
		if announce, ok := message.(*wire.Announce); ok {
			s.addAnnounced(announce.Sent)
		}
	}
}

// stream returns the stream of a datagram, and starts it if it is new.
func (c *capture) stream(r route, h header) *stream {
	key := streamKey{route: r, protocol: h.protocol, stream: h.stream}
	if c.streams[key] == nil {
		c.streams[key] = newStream(key, c.frames)
	}
	return c.streams[key]
}

// prune forgets the streams that look like other traffic, once there are too many.
func (c *capture) prune() error {
	if len(c.streams) <= 2*maxStreams {
		return nil
	}
	maps.DeleteFunc(c.streams, func(_ streamKey, s *stream) bool { return !s.counts() })
	if len(c.streams) > maxStreams {
		return fmt.Errorf("it holds more than %d flows: keep one, as with tcpdump -r FILE -w NEW udp port N", maxStreams)
	}
	return nil
}

func (c *capture) noFlowError() error {
	switch {
	case c.unknownLink != nil:
		return fmt.Errorf("its link type %d cannot be read: capture on an Ethernet or IP interface, not in monitor mode", *c.unknownLink)
	case c.cutTooShort:
		return errors.New("its packets are cut off before their sequence numbers: capture with a snap length of 128 or more")
	}
	return fmt.Errorf("none of its %d packets belongs to a flow of rlncast, RTP or iperf3 over UDP", c.frames)
}
