package wire_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash/crc32"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
)

// These files hold the vectors of the first release, and of what has been added to
// version 1 since. No entry ever changes.
const (
	firstVectors  = "testdata/vectors-v1.json"
	addedVectors  = "testdata/vectors-v1-additions.json"
	packedVectors = "testdata/vectors-v1-packed.json"
	parityVectors = "testdata/vectors-v1-parity.json"
	watchVectors  = "testdata/vectors-v1-watch.json"
	routeVectors  = "testdata/vectors-v1-routes.json"
)

// These sizes are those that docs/protocol.md gives.
const (
	checksumSize        = 4
	plainDataHeaderSize = 28 // This many bytes come before the payload of a Data that is not sealed.
)

// vector is one entry of a file of vectors.
type vector struct {
	Name     string
	Key      string          // The key is in hexadecimal, and is empty for a plain datagram.
	Datagram string          // The datagram is in hexadecimal too.
	Error    string          // This names the reason why Open rejects the datagram, if it does.
	Transfer wire.TransferID `json:",string"`
	Party    uint64          `json:",string"`
	// ReadOnly marks a datagram with parts that a writer of version 1 does not produce.
	ReadOnly bool

	// A vector that opens has exactly one of these messages.
	Data      *wire.Data
	Parity    *wire.Parity
	Announce  *wire.Announce
	Status    *wire.Status
	Ack       *wire.Ack
	Decline   *wire.Decline
	Heartbeat *wire.Heartbeat
	Call      *wire.Call
	Answer    *wire.Answer
	Roll      *wire.Roll

	// These are Key and Datagram, decoded.
	key      *wire.Key
	datagram []byte
}

func (v vector) message() wire.Message {
	switch {
	case v.Data != nil:
		return v.Data
	case v.Parity != nil:
		return v.Parity
	case v.Announce != nil:
		return v.Announce
	case v.Status != nil:
		return v.Status
	case v.Decline != nil:
		return v.Decline
	case v.Heartbeat != nil:
		return v.Heartbeat
	case v.Call != nil:
		return v.Call
	case v.Answer != nil:
		return v.Answer
	case v.Roll != nil:
		return v.Roll
	}
	return v.Ack
}

func allVectors(t testing.TB) []vector {
	var all []vector
	for _, path := range []string{firstVectors, addedVectors, packedVectors, watchVectors, parityVectors, routeVectors} {
		all = append(all, vectors(t, path)...)
	}
	return all
}

func vectors(t testing.TB, path string) (all []vector) {
	t.Helper()
	text, err := os.ReadFile(path)
	err = errors.Join(err, json.Unmarshal(text, &all))
	if err != nil || len(all) == 0 {
		t.Fatal("no vectors: ", err)
	}

	for i := range all {
		v := &all[i]
		key, _ := hex.DecodeString(v.Key)
		v.datagram, _ = hex.DecodeString(v.Datagram)
		if len(key) > 0 {
			v.key = (*wire.Key)(key)
		}
	}
	return all
}

// checksummed returns a copy of a packet with a correct checksum after it.
func checksummed(packet []byte) []byte {
	checksum := crc32.Checksum(packet, crc32.MakeTable(crc32.Castagnoli))
	return binary.BigEndian.AppendUint32(slices.Clone(packet), checksum)
}

func TestVectors(t *testing.T) {
	failures := map[string]error{
		"foreign":   wire.ErrForeign,
		"version":   wire.ErrVersion,
		"damaged":   wire.ErrDamaged,
		"type":      wire.ErrType,
		"malformed": wire.ErrMalformed,
		"sealed":    wire.ErrSealed,
		"unsealed":  wire.ErrUnsealed,
		"wrong key": wire.ErrWrongKey,
	}
	for _, v := range allVectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			id, m, err := wire.NewOpener(v.key).Open(bytes.Clone(v.datagram))
			want := failures[v.Error]
			if !errors.Is(err, want) {
				t.Fatalf("got error %v, want %v", err, want)
			}
			if want != nil {
				return
			}

			if id != v.Transfer || !reflect.DeepEqual(m, v.message()) {
				t.Errorf("read %v %+v\nwant %v %+v", id, m, v.Transfer, v.message())
			}
			got := wire.NewSealer(v.key, v.Transfer, v.Party).Seal(nil, v.message())
			if !v.ReadOnly && !bytes.Equal(got, v.datagram) {
				t.Errorf("wrote %x\n want %x", got, v.datagram)
			}
		})
	}
}

func TestDamageIsNoticed(t *testing.T) {
	for _, v := range vectors(t, firstVectors) {
		if v.Error != "" || v.ReadOnly {
			continue
		}
		opener := wire.NewOpener(v.key)
		packet := v.datagram[:len(v.datagram)-checksumSize]
		rejected := func(what string, at int, b []byte) {
			if _, _, err := opener.Open(b); err == nil {
				t.Errorf("%s: accepted with %s at %d", v.Name, what, at)
			}
		}

		for bit := range 8 * len(v.datagram) {
			b := bytes.Clone(v.datagram)
			b[bit/8] ^= 1 << (bit % 8)
			if v.key != nil && bit/8 < len(packet) {
				rejected("a forged bit", bit, checksummed(b[:len(packet)]))
			}
			rejected("a flipped bit", bit, b)
		}

		for n := range packet {
			rejected("its end cut off", n, bytes.Clone(v.datagram[:n]))
			// A shorter payload is still a plain Data. Its size is for the receiver to check.
			if v.Data == nil || v.key != nil || n <= plainDataHeaderSize {
				rejected("a good checksum and its end cut off", n, checksummed(packet[:n]))
			}
		}
	}
}

func TestNoTwoSealedPacketsShareAKeystream(t *testing.T) {
	key := &wire.Key{1}
	seen := map[string]bool{}
	sealers := []*wire.Sealer{
		wire.NewSealer(key, 1, 1),
		wire.NewSealer(key, 2, 1),
		wire.NewSealer(key, 1, 1|1<<63), // This party differs only in a bit that the nonce leaves out.
	}
	for _, s := range sealers {
		before, after := s.Margins()
		for range 100 {
			b := s.Seal(nil, &wire.Data{K: 1, Payload: make([]byte, 32)})
			seen[string(b[before:len(b)-after])] = true
		}
	}
	if len(seen) != 300 {
		t.Errorf("%d different encryptions of one payload in 300 packets", len(seen))
	}
}

func TestDataCostsNoAllocationAndFitsEthernet(t *testing.T) {
	for key, payload := range map[*wire.Key]int{nil: 1440, {1}: 1408} {
		sealer := wire.NewSealer(key, 1, 1)
		opener := wire.NewOpener(key)
		buffer := make([]byte, 1472) // This is the largest UDP payload over IPv4 on Ethernet.
		before, after := sealer.Margins()
		data := &wire.Data{K: 1, Payload: buffer[before : len(buffer)-after]}
		allocations := testing.AllocsPerRun(100, func() {
			_, m, err := opener.Open(sealer.Seal(buffer[:0], data))
			if err != nil || len(m.(*wire.Data).Payload) != payload {
				t.Fatalf("no payload of %d bytes: %v", payload, err)
			}
		})
		if allocations != 0 {
			t.Errorf("%g allocations a packet", allocations)
		}
	}
}

// FuzzOpen checks that whatever opens is written back in a form that opens to
// the same message, and that is then written byte for byte.
func FuzzOpen(f *testing.F) {
	for _, v := range allVectors(f) {
		f.Add(v.datagram[:max(len(v.datagram)-checksumSize, 0)])
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		key := &wire.Key{1}
		if _, _, err := wire.NewOpener(key).Open(checksummed(packet)); err == nil {
			t.Fatal("opened without the key")
		}
		id, m, err := wire.NewOpener(nil).Open(checksummed(packet))
		if err != nil {
			return
		}
		for _, key := range []*wire.Key{nil, key} {
			written := wire.NewSealer(key, id, 1).Seal(nil, m)
			_, again, err := wire.NewOpener(key).Open(bytes.Clone(written))
			if err != nil || !reflect.DeepEqual(m, again) {
				t.Fatalf("%+v came back as %+v, %v", m, again, err)
			}
			rewritten := wire.NewSealer(key, id, 1).Seal(nil, again)
			if !bytes.Equal(written, rewritten) {
				t.Fatalf("%+v was written as %x, and then as %x", m, written, rewritten)
			}
		}
	})
}
