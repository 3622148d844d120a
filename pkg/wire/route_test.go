package wire_test

import (
	"errors"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/wire"
)

// This file tests what direct receivers and relays add to the wire.

// smallestPath is the most that a datagram can carry on any path: the least MTU of IPv6, less its header and UDP's.
const smallestPath = 1280 - 40 - 8

// writtenRouteVectors returns the plain vectors of routes that a writer produces.
func writtenRouteVectors(t *testing.T) []vector {
	return slices.DeleteFunc(vectors(t, routeVectors), func(v vector) bool { return v.Error != "" || v.ReadOnly || v.key != nil })
}

// withoutRouteExtensions returns the message that a release without relays would write.
func withoutRouteExtensions(v vector) wire.Message {
	switch {
	case v.Announce != nil:
		a := *v.Announce
		a.Route = wire.Route{}
		return &a
	case v.Status != nil:
		s := *v.Status
		s.Previous = 0
		return &s
	case v.Ack != nil:
		receipts := slices.Clone(v.Ack.Receipts)
		for i := range receipts {
			receipts[i].Roll = 0
		}
		return &wire.Ack{Receipts: receipts}
	}
	return v.message()
}

func TestTruncatedRouteMessagesAreMalformed(t *testing.T) {
	const headerSize = 12
	const typeAndLength = 2
	for _, v := range writtenRouteVectors(t) {
		wantMalformed := func(packet []byte) {
			if _, _, err := wire.NewOpener(nil).Open(checksummed(packet)); !errors.Is(err, wire.ErrMalformed) {
				t.Errorf("%s, cut to %x: %v", v.Name, packet, err)
			}
		}
		packet := v.datagram[:len(v.datagram)-checksumSize]
		bare := wire.NewSealer(nil, v.Transfer, 0).Seal(nil, withoutRouteExtensions(v))
		bare = bare[:len(bare)-checksumSize]
		if !slices.Equal(bare, packet[:len(bare)]) {
			t.Errorf("%s differs from what earlier releases read before its extension", v.Name)
		}

		for n := headerSize; n < len(packet); n++ {
			if n != len(bare) {
				wantMalformed(packet[:n])
			}
		}
		if extension := packet[len(bare):]; len(extension) > 0 {
			content := extension[typeAndLength:]
			for n := range content {
				wantMalformed(slices.Concat(bare, []byte{extension[0], byte(n)}, content[:n]))
			}
		}
	}
}

func TestAnAnswerIsNoLongerThanAnyCall(t *testing.T) {
	for _, key := range []*wire.Key{nil, {1}} {
		call := wire.NewSealer(key, 1, 1).Seal(nil, &wire.Call{})
		answer := wire.NewSealer(key, 1, 1).Seal(nil, &wire.Answer{Barred: true, Full: true, Transfer: math.MaxUint64})
		if len(answer) > len(call) {
			t.Errorf("a call of %d bytes gets an answer of %d", len(call), len(answer))
		}
	}
}

func requireRoundTrip(t *rapid.T, m wire.Message) {
	for _, key := range []*wire.Key{nil, {1}} {
		_, again, err := wire.NewOpener(key).Open(wire.NewSealer(key, 1, 1).Seal(nil, m))
		if err != nil || !reflect.DeepEqual(m, again) {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
	}
}

func TestCallsAndAnswersRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		requireRoundTrip(t, new(rapid.Make[wire.Call]().Draw(t, "call")))
		requireRoundTrip(t, new(rapid.Make[wire.Answer]().Draw(t, "answer")))
	})
}

func TestRouteExtensionsRoundTrip(t *testing.T) {
	id := rapid.Uint64Min(1)
	rapid.Check(t, func(t *rapid.T) {
		relays := rapid.SliceOfN(id, 0, wire.MaxRelays).Draw(t, "relays")
		a := &wire.Announce{
			TakesRolls: rapid.Bool().Draw(t, "takes rolls"),
			Gathering:  rapid.Bool().Draw(t, "gathering"),
			Route:      wire.Route{Original: wire.TransferID(id.Draw(t, "original")), Direct: rapid.Bool().Draw(t, "direct")},
		}
		copy(a.Route.Relays[:], relays)
		requireRoundTrip(t, a)
		if a.Route.Hops() != len(relays) || a.OriginalID(0) != a.Route.Original {
			t.Fatalf("%+v has %d hops, and the id %v", a.Route, a.Route.Hops(), a.OriginalID(0))
		}

		requireRoundTrip(t, &wire.Status{Hello: true, Previous: rapid.Uint64().Draw(t, "previous")})
		requireRoundTrip(t, &wire.Ack{Receipts: rapid.SliceOfN(rapid.Make[wire.Receipt](), 1, 64).Draw(t, "receipts")})
	})
}

// anyRow has values that often equal those of another row, or start as they do.
var anyRow = rapid.Custom(func(t *rapid.T) wire.Row {
	number := func(most uint64, name string) uint64 {
		return rapid.OneOf(rapid.Uint64Max(1), rapid.Just(most), rapid.Uint64Max(most)).Draw(t, name)
	}
	text := rapid.OneOf(rapid.StringMatching(`[aä]{0,3}`), rapid.Just(strings.Repeat("a", 255)))
	row := wire.Row{
		Index:             uint32(number(math.MaxUint32, "index")),
		State:             wire.RowState(number(uint64(wire.RowGone), "state")),
		Direct:            rapid.Bool().Draw(t, "direct"),
		New:               rapid.Bool().Draw(t, "new"),
		Progress:          uint8(number(wire.ProgressScale, "progress")),
		Generations:       number(math.MaxUint64, "generations"),
		Loss:              uint32(number(wire.ShareScale, "loss")),
		Outage:            uint32(number(wire.ShareScale, "outage")),
		MeanTransmissions: uint32(number(math.MaxUint32, "transmissions")),
		SocketDrops:       number(math.MaxUint64, "drops"),
		Error:             text.Draw(t, "error"),
	}
	if row.New {
		row.Name = text.Draw(t, "name")
		row.Relay = text.Draw(t, "relay")
		addresses := []string{"", "10.0.0.1", "10.0.0.2", "a00:1::", "::ffff:10.0.0.1"}
		row.Address, _ = netip.ParseAddr(rapid.SampledFrom(addresses).Draw(t, "address"))
	}
	return row
})

func TestRollsRoundTripAndKnowTheirSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		roll := &wire.Roll{Session: rapid.Uint64().Draw(t, "session"), Serial: rapid.Uint64().Draw(t, "serial")}
		size := sealedSize(roll)
		var previous wire.Row
		for _, row := range rapid.SliceOfN(anyRow, 1, 40).Draw(t, "rows") {
			roll.Rows = append(roll.Rows, row)
			size += row.SizeAfter(&previous)
			previous = row
		}
		requireRoundTrip(t, roll)
		if size != sealedSize(roll) {
			t.Fatalf("the rows add up to %d bytes of %d", size, sealedSize(roll))
		}
	})
}

func TestLongTextsOfRowsAreCut(t *testing.T) {
	long := strings.Repeat("x", 300)
	row := wire.Row{New: true, Name: long, Relay: long, Error: long}
	_, m, err := wire.NewOpener(nil).Open(wire.NewSealer(nil, 1, 1).Seal(nil, &wire.Roll{Rows: []wire.Row{row, row}}))

	cut := wire.Row{New: true, Name: long[:255], Relay: long[:255], Error: long[:255]}
	if err != nil || !slices.Equal(m.(*wire.Roll).Rows, []wire.Row{cut, cut}) {
		t.Errorf("read %+v, %v", m, err)
	}
}

// Only the names in first mentions and hellos, and errors, need memory of their own.
func TestRouteMessagesCostNoAllocation(t *testing.T) {
	messages := []wire.Message{
		&wire.Call{Unicast: true},
		&wire.Answer{Transfer: 1},
		&wire.Roll{Rows: []wire.Row{{Index: 7, Loss: 500}, {Index: 300, State: wire.RowVerified}}},
		&wire.Ack{Receipts: slices.Repeat([]wire.Receipt{{Session: 1, Roll: math.MaxUint64}}, 32)},
		&wire.Announce{Name: "image", Route: wire.Route{Original: 1, Relays: [wire.MaxRelays]uint64{1, 2, 3, 4, 5, 6, 7, 8}}},
	}
	for _, m := range messages {
		sealer := wire.NewSealer(&wire.Key{1}, 1, 1)
		opener := wire.NewOpener(&wire.Key{1})
		buffer := make([]byte, 0, smallestPath)
		allocations := testing.AllocsPerRun(100, func() {
			if _, _, err := opener.Open(sealer.Seal(buffer, m)); err != nil {
				t.Fatal(err)
			}
		})
		if allocations != 0 {
			t.Errorf("%g allocations for a %T", allocations, m)
		}
	}
}

func sealedSize(m wire.Message) int { return len(wire.NewSealer(&wire.Key{1}, 1, 1).Seal(nil, m)) }

// longestAnnounce has every part, and the largest value that a reader accepts in every field.
func longestAnnounce() *wire.Announce {
	const (
		mostPackets = 1 << 48
		longestTime = (1 << 50) * time.Microsecond
	)
	text := strings.Repeat("x", 255)
	instant := time.Unix(0, 999_999_999)
	return &wire.Announce{
		Closing: true, Final: true, Packed: true, Named: true, TakesRolls: true, Gathering: true,

		Params:     codec.Params{Code: math.MaxUint8, Field: 256, K: math.MaxUint16, PacketSize: math.MaxUint16},
		Interleave: math.MaxUint16,
		Parity:     wire.ParityLayout{Stripes: math.MaxUint32, Size: math.MaxUint8, Rows: math.MaxUint8},

		Kind: math.MaxUint8, Size: math.MaxUint64, Holes: math.MaxUint64, Manifest: math.MaxUint64,
		Entries: math.MaxUint32, LeftOut: math.MaxUint32, Mode: 0o777,
		Name: text, Reason: text, ModTime: instant, Started: instant,
		Batch: wire.Batch{Feed: 1, First: mostPackets, Files: math.MaxUint32},

		Sent: mostPackets, Frontier: math.MaxUint32, Floor: math.MaxUint32, Generations: math.MaxUint32,
		Deadline: math.MaxUint16, Slot: time.Hour,
		Elapsed: longestTime, Interval: longestTime, PilotInterval: longestTime, Spread: longestTime,

		Signature: wire.Signature{Signer: [32]byte{1}},
		Route:     wire.Route{Original: 1, Relays: [wire.MaxRelays]uint64{1, 2, 3, 4, 5, 6, 7, 8}},
	}
}

func TestTheLongestMessagesFitAnyPath(t *testing.T) {
	text := strings.Repeat("x", 255)
	longestRow := wire.Row{
		Index: math.MaxUint32, State: wire.RowGone, Direct: true,
		New: true, Name: text, Address: netip.IPv6Loopback(), Relay: text, Error: text,
		Progress: wire.ProgressScale, Loss: wire.ShareScale, Outage: wire.ShareScale,
		Generations: math.MaxUint64, MeanTransmissions: math.MaxUint32, SocketDrops: math.MaxUint64,
	}
	for _, m := range []wire.Message{
		longestAnnounce(),
		&wire.Roll{Serial: math.MaxUint64, Rows: []wire.Row{longestRow}},
		&wire.Proof{First: math.MaxUint32 - wire.MaxTags, Tags: slices.Repeat([]wire.Tag{{K: 1}}, wire.MaxTags)},
	} {
		datagram := wire.NewSealer(&wire.Key{1}, 1, 1).Seal(nil, m)
		t.Logf("the longest %T has %d bytes", m, len(datagram))
		if _, _, err := wire.NewOpener(&wire.Key{1}).Open(datagram); err != nil || len(datagram) > smallestPath {
			t.Errorf("it does not fit, or does not open: %v", err)
		}
	}
}
