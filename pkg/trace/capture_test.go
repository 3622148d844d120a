package trace

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/rlncast/rlncast/pkg/wire"
)

// everySeventh is the trace of the real captures. The switch before tcpdump dropped every
// seventh large datagram, from the fourth on.
func everySeventh(packets int) string { return strings.Repeat("0001000", packets)[:packets] }

func TestRealCaptures(t *testing.T) {
	wantTrace(t, fixture(t, "iperf3-32.pcap"), Options{}, everySeventh(30))
	wantTrace(t, fixture(t, "iperf3-64-sll2.pcap"), Options{}, everySeventh(30))
	wantTrace(t, fixture(t, "rlncast.pcap"), Options{}, everySeventh(35))
	wantRefusal(t, fixture(t, "iperf3-P2.pcap"), "2 flows (#1 is iperf3 from 10.77.0.1:")
	wantRefusal(t, fixture(t, "rlncast-joined-cut.pcap"), "tcpdump -s 0")

	// The announcements among the data are numbered too, and none of them was dropped.
	sealed, err := ReadFile("testdata/rlncast-sealed.pcap", Options{})
	if got := digits(sealed); err != nil || strings.Count(got, "1") != 5 || len(got) < 36 {
		t.Errorf("sealed: %s, %v", got, err)
	}
}

func rtpPacket(ssrc uint32, number int) []byte {
	packet := make([]byte, 60)
	packet[0] = 0x80
	packet[1] = 96
	binary.BigEndian.PutUint16(packet[2:], uint16(number))
	binary.BigEndian.PutUint32(packet[8:], ssrc)
	return packet
}

func iperf3Packet(number int) []byte {
	packet := make([]byte, 60)
	binary.BigEndian.PutUint32(packet, 1000)
	binary.BigEndian.PutUint32(packet[8:], uint32(number))
	return packet
}

func udp(payload []byte) []byte {
	header := binary.BigEndian.AppendUint16([]byte{0x13, 0x88, 0x13, 0x89}, uint16(8+len(payload)))
	return slices.Concat(header, []byte{0, 0}, payload)
}

func udp4(payload []byte) []byte {
	return append([]byte{0x45, 0, 0, 0, 0, 0, 0x40, 0, 64, 17, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2}, udp(payload)...)
}

// udp6 puts a header of hop-by-hop options before the datagram.
func udp6(payload []byte) []byte {
	return slices.Concat([]byte{0x60, 0, 0, 0, 0, 0, 0, 64}, make([]byte, 32), []byte{17, 0, 1, 4, 0, 0, 0, 0}, udp(payload))
}

func ethernet(ipv4 []byte) []byte { return slices.Concat(make([]byte, 12), []byte{8, 0}, ipv4) }

// writeFrames gives frames to one of gopacket's writers, a millisecond apart. A nil frame is a
// pause of a second.
func writeFrames(t testing.TB, write func(gopacket.CaptureInfo, []byte) error, frames [][]byte) {
	now := time.Unix(1_700_000_000, 0)
	for _, data := range frames {
		if data == nil {
			now = now.Add(time.Second)
			continue
		}
		now = now.Add(time.Millisecond)
		if err := write(gopacket.CaptureInfo{Timestamp: now, CaptureLength: len(data), Length: len(data)}, data); err != nil {
			t.Fatal(err)
		}
	}
}

func pcap(t testing.TB, link linkType, frames ...[]byte) string {
	var file bytes.Buffer
	w := pcapgo.NewWriterNanos(&file)
	if err := w.WriteFileHeader(65535, layers.LinkType(link)); err != nil {
		t.Fatal(err)
	}
	writeFrames(t, w.WritePacket, frames)
	return file.String()
}

func pcapng(t testing.TB, link linkType, frames ...[]byte) string {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkType(link))
	if err != nil {
		t.Fatal(err)
	}
	writeFrames(t, w.WritePacket, frames)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

var containers = []func(testing.TB, linkType, ...[]byte) string{pcap, pcapng}

// rtpFrames returns raw frames with the numbers from first to last.
func rtpFrames(ssrc uint32, first, last int) [][]byte {
	var frames [][]byte
	for n := first; n <= last; n++ {
		frames = append(frames, udp4(rtpPacket(ssrc, n)))
	}
	return frames
}

func TestLinks(t *testing.T) {
	mac := make([]byte, 12)
	links := []struct {
		link   linkType
		header []byte
		ip     func([]byte) []byte
	}{
		{linkEthernet, slices.Concat(mac, []byte{0x86, 0xdd}), udp6},
		{linkEthernet, slices.Concat(mac, []byte{0x88, 0xa8, 0, 1, 0x81, 0, 0, 2, 8, 0}), udp4},
		{linkCooked, slices.Concat(make([]byte, 14), []byte{8, 0}), udp4},
		{linkCooked2, slices.Concat([]byte{8, 0}, make([]byte, 18)), udp4},
		{linkNull, []byte{30, 0, 0, 0}, udp6},
		{linkLoop, []byte{0, 0, 0, 2}, udp4},
		{linkRaw, nil, udp6},
		{linkIPv4, nil, udp4},
	}
	for _, l := range links {
		var frames [][]byte
		for _, n := range []int{65533, 65534, 1, 0, 1, 4, 5} {
			frames = append(frames, slices.Concat(l.header, l.ip(rtpPacket(7, n))))
		}
		for _, container := range containers {
			file := container(t, l.link, frames...)
			wantTrace(t, file, Options{}, "001001100")
			wantTrace(t, file[:len(file)-30], Options{}, "00100110")
		}
	}
}

func TestBigEndianPcap(t *testing.T) {
	file := []byte{0xa1, 0xb2, 0xc3, 0xd4, 0, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255, 0, 0, 0, 101}
	for _, n := range []int{1, 2, 4} {
		data := udp4(rtpPacket(7, n))
		length := binary.BigEndian.AppendUint32(nil, uint32(len(data)))
		file = slices.Concat(file, make([]byte, 8), length, length, data)
	}
	wantTrace(t, string(file), Options{}, "0010")
}

func TestJoinedDatagrams(t *testing.T) {
	plain := wire.NewSealer(nil, 5, 6)
	sealed := wire.NewSealer(&wire.Key{}, 5, 6)
	data := func(n int) *wire.Data {
		return &wire.Data{K: 1, Sequence: uint32(n), Payload: make([]byte, 100), Packed: n%2 == 0}
	}

	for _, packet := range []func(int) []byte{
		func(n int) []byte { return plain.Seal(nil, data(n)) },
		func(n int) []byte { return sealed.Seal(nil, data(n)) },
		func(n int) []byte { return rtpPacket(0, n) },
		iperf3Packet,
	} {
		var p [][]byte
		for n := 1; n <= 8; n++ {
			p = append(p, packet(n))
		}
		file := pcap(t, linkRaw, udp4(slices.Concat(p[0], p[1], p[3])), udp4(p[4]), udp4(slices.Concat(p[6], p[7])))
		wantTrace(t, file, Options{}, "00100100")
	}
}

func TestLossesAtTheEnds(t *testing.T) {
	sealer := wire.NewSealer(nil, 5, 6)
	announce := func(sent uint64) []byte {
		_, message, err := wire.NewOpener(nil).Open(firstAnnouncement(t))
		if err != nil {
			t.Fatal(err)
		}
		a := message.(*wire.Announce)
		a.Sent = sent
		return udp4(sealer.Seal(nil, a))
	}
	data := udp4(sealer.Seal(nil, &wire.Data{K: 1, Sequence: 2, Payload: []byte{1}}))
	wantTrace(t, pcap(t, linkRaw, announce(0), data, announce(4)), Options{}, "1101")

	test := [][]byte{udp4(iperf3Packet(3)), udp4(iperf3Packet(4)), udp4(iperf3Packet(6))}
	wantTrace(t, pcap(t, linkRaw, test...), Options{}, "0010")
	wantTrace(t, pcap(t, linkRaw, slices.Insert(test, 0, udp4([]byte("9876")))...), Options{}, "110010")
}

// firstAnnouncement returns the datagram with which a real transfer began.
func firstAnnouncement(t *testing.T) []byte {
	const headersBytes = 14 + 20 + 8
	r, err := pcapgo.NewReader(strings.NewReader(fixture(t, "rlncast-announce.pcap")))
	if err != nil {
		t.Fatal(err)
	}
	data, _, err := r.ReadPacketData()
	if err != nil {
		t.Fatal(err)
	}
	return data[headersBytes:]
}

func TestSeveralFlows(t *testing.T) {
	two := pcap(t, linkRaw, slices.Concat(rtpFrames(1, 1, 20), rtpFrames(2, 1, 5))...)
	wantRefusal(t, two, "#2 is RTP from 10.0.0.1:5000 to 10.0.0.2:5001, SSRC 0x00000002, 5 packets")
	wantTrace(t, two, Options{Flow: 2}, zeros(5))
	wantTrace(t, pcap(t, linkRaw, slices.Concat(rtpFrames(2, 1, 5), rtpFrames(1, 1, 50))...), Options{}, zeros(50))
}

func TestOtherTrafficIsIgnored(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	var noise [][]byte
	for range 10 * maxStreams {
		payload := make([]byte, 32)
		_, _ = random.Read(payload) // It never fails.
		noise = append(noise, udp4(payload))
	}
	wantRefusal(t, pcap(t, linkRaw, noise[:1000]...), "none of its 1000 packets")
	wantTrace(t, pcap(t, linkRaw, slices.Concat(rtpFrames(1, 1, 5), noise, rtpFrames(1, 7, 7))...), Options{}, "0000010")
}

func TestJumpMustFitThePause(t *testing.T) {
	before := rtpFrames(1, 1, 200)
	after := rtpFrames(1, 5201, 5400)
	pause := make([][]byte, 5)
	for _, container := range containers {
		wantTrace(t, container(t, linkRaw, slices.Concat(before, pause, after)...), Options{}, zeros(200)+ones(5000)+zeros(200))
		wantRefusal(t, container(t, linkRaw, slices.Concat(before, after)...), "packet 201: the sequence numbers jump by +5001")
		wantRefusal(t, container(t, linkRaw, slices.Concat(before, before)...), "started again")
	}
}

func TestUnusableCapturesAreRefused(t *testing.T) {
	const radiotap = 127
	frames := rtpFrames(1, 1, 5)
	wantRefusal(t, pcap(t, radiotap, frames...), "link type 127")
	wantRefusal(t, pcap(t, linkRaw, frames[0][:34]), "snap length")
	for _, container := range containers {
		wantRefusal(t, container(t, linkRaw, frames...)+strings.Repeat("\xff", 40), "damaged after packet 5")
	}

	frames[0][6] = 0x20 // More fragments follow.
	wantRefusal(t, pcap(t, linkRaw, frames...), "IP fragments")
}
