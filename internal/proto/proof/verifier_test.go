package proof

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// unsignedFields are the fields of an announcement that no signature covers, as docs/signatures.md lists them.
var unsignedFields = []string{
	"OneWay", "Idle", "Closing", "Final", "SomeEnded", "TakesRolls", "Gathering", "Reason",
	"Params.Code", "Params.Field", "Params.Seed", "Interleave", "Parity.Stripes", "Parity.Size", "Parity.Rows",
	"Elapsed", "Sent", "Frontier", "Floor", "Deadline", "Slot", "Interval", "PilotInterval", "Spread",
	"Generations", "Packed", "RoundOver", "Holes", "Route.Direct", "Route.Relays",
}

// alterEach changes each field within v in turn, and calls check while it is changed.
func alterEach(v reflect.Value, path string, check func(path string)) {
	before := reflect.New(v.Type()).Elem()
	before.Set(v)
	defer v.Set(before)

	switch {
	case v.Kind() == reflect.Struct && v.Type().Name() != "Time":
		for i := range v.NumField() {
			alterEach(v.Field(i), path+"."+v.Type().Field(i).Name, check)
		}
		return
	case v.Kind() == reflect.Array:
		alterEach(v.Index(v.Len()-1), path, check)
		return
	case v.Kind() == reflect.Struct:
		v.SetZero()
	case v.Kind() == reflect.Bool:
		v.SetBool(!v.Bool())
	case v.Kind() == reflect.String:
		v.SetString(v.String() + "x")
	case v.CanInt():
		v.SetInt(v.Int() + 1)
	default:
		v.SetUint(v.Uint() + 1)
	}
	check(path[1:])
}

// A field that is added to announcements fails this test, until it is signed or listed.
func TestEveryFieldIsSignedOrKnownNotToBe(t *testing.T) {
	a := announceFile()
	a.Final = true
	signerOf(t, a).Sign(&a)
	verifier, err := Verify(testID, &a)
	if err != nil {
		t.Fatal(err)
	}
	alterEach(reflect.ValueOf(&a).Elem(), "", func(field string) {
		want := slices.Contains(unsignedFields, field)
		if _, err := Verify(testID, &a); (err == nil) != want {
			t.Errorf("with another %s, a first announcement gives %v", field, err)
		}
		// A Verifier keeps the id that it began with.
		if field != "Route.Original" && verifier.Vouches(&a) != want {
			t.Errorf("with another %s, a later announcement is vouched for: %v", field, !want)
		}
	})
}

// FuzzVerify checks that no datagram gets anything accepted that the signer has not said.
func FuzzVerify(f *testing.F) {
	const checksumSize = 4
	genuine := announceFile()
	genuine.Final = true
	signer := signerOf(f, genuine)
	signer.Sign(&genuine)
	signed := prove(signer.Prover(testID, false, &source{}), payload.Range{To: 3})
	for _, m := range []wire.Message{&genuine, signed} {
		datagram := wire.NewSealer(nil, testID, 0).Seal(nil, m)
		f.Add(datagram[:len(datagram)-checksumSize])
	}
	verifier, err := Verify(testID, &genuine)
	if err != nil {
		f.Fatal(err)
	}
	trust := Trust{genuine.Signature.Signer[:]}

	f.Fuzz(func(t *testing.T, packet []byte) {
		checksum := crc32.Checksum(packet, crc32.MakeTable(crc32.Castagnoli))
		id, message, _ := wire.NewOpener(nil).Open(binary.BigEndian.AppendUint32(bytes.Clone(packet), checksum))
		switch m := message.(type) {
		case *wire.Proof:
			if verifier.Accepts(id, m) && !reflect.DeepEqual(m, signed) {
				t.Errorf("accepted %+v", m)
			}
		case *wire.Announce:
			_, err := Verify(id, m)
			accepted := err == nil && trust.Names(m) || verifier.Vouches(m)
			sameOffer := m.Name == genuine.Name && m.Size == genuine.Size && m.Mode == genuine.Mode && m.Started.Equal(genuine.Started)
			if accepted && (!sameOffer || m.Final && m.Digest != genuine.Digest) {
				t.Errorf("accepted %+v", m)
			}
		}
	})
}
