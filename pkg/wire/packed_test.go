package wire_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/pkg/wire"
)

// writtenPackedVectors returns the vectors of the packed form that a writer produces.
func writtenPackedVectors(t *testing.T) []vector {
	return slices.DeleteFunc(vectors(t, packedVectors), func(v vector) bool { return v.Error != "" || v.ReadOnly })
}

// withoutPackedForm returns the Announce or Status that a reader of only the plain form is to see.
func withoutPackedForm(v vector) wire.Message {
	if v.Status != nil {
		s := *v.Status
		s.Packed = false
		s.WantsIndex = false
		s.Stored = 0
		s.Wants = nil
		return &s
	}

	a := *v.Announce
	a.Packed = false
	a.RoundOver = false
	a.Holes = 0
	a.Sent = 0
	a.Frontier = 0
	a.Floor = 0
	if a.Final {
		a.Generations = 14564 // The vectors have 5 GiB, in generations of 256 packets of 1440 bytes.
	}
	if a.OneWay {
		a.Kind = 4 // No release knows this kind.
	}
	return &a
}

// splitAtExtension returns what comes before the extension of the packed form, and the extension.
func splitAtExtension(t *testing.T, v vector) (plain, extension []byte) {
	t.Helper()
	plain = wire.NewSealer(nil, v.Transfer, 0).Seal(nil, withoutPackedForm(v))
	plain = plain[:len(plain)-checksumSize]
	extension, found := bytes.CutPrefix(v.datagram[:len(v.datagram)-checksumSize], plain)
	if !found {
		t.Fatalf("%s does not start with %x", v.Name, plain)
	}
	return plain, extension
}

func TestReaderWithoutThePackedFormSeesNothingSent(t *testing.T) {
	const unknownExtension = 99
	for _, v := range writtenPackedVectors(t) {
		if v.Data != nil {
			continue
		}
		plain, extension := splitAtExtension(t, v)
		packet := slices.Concat(plain, []byte{unknownExtension}, extension[1:])
		_, m, err := wire.NewOpener(nil).Open(checksummed(packet))
		if want := withoutPackedForm(v); err != nil || !reflect.DeepEqual(m, want) {
			t.Errorf("%s: read %+v, %v\nwant %+v", v.Name, m, err, want)
		}
	}
}

func TestTruncatedPackedExtensionIsMalformed(t *testing.T) {
	const typeAndLength = 2
	for _, v := range writtenPackedVectors(t) {
		if v.Data != nil {
			continue
		}
		plain, extension := splitAtExtension(t, v)
		wantMalformed := func(short []byte) {
			_, _, err := wire.NewOpener(nil).Open(checksummed(slices.Concat(plain, short)))
			if !errors.Is(err, wire.ErrMalformed) {
				t.Errorf("%s with the extension %x: %v", v.Name, short, err)
			}
		}
		for n := 1; n < len(extension); n++ {
			wantMalformed(extension[:n])
		}
		content := extension[typeAndLength:]
		for n := range content {
			wantMalformed(slices.Concat([]byte{extension[0], byte(n)}, content[:n]))
		}
	}
}

// An Opener uses its messages again, so what one datagram has set must not show in the next.
func TestOpenerForgetsThePackedForm(t *testing.T) {
	for _, key := range []*wire.Key{nil, {1}} {
		opener := wire.NewOpener(key)
		sealer := wire.NewSealer(key, 1, 1)
		plainBytes := func(m wire.Message) []byte { return wire.NewSealer(nil, 1, 1).Seal(nil, m) }
		for _, v := range slices.Concat(writtenPackedVectors(t), allVectors(t)) {
			if v.Error != "" {
				continue
			}
			_, m, err := opener.Open(sealer.Seal(nil, v.message()))
			if err != nil || !bytes.Equal(plainBytes(m), plainBytes(v.message())) {
				t.Errorf("%s came back as %+v, %v", v.Name, m, err)
			}
		}
	}
}

func TestWantsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := &wire.Status{
			Packed:     true,
			WantsIndex: rapid.Bool().Draw(t, "index"),
			Stored:     rapid.Uint64Max(1<<60).Draw(t, "stored"),
		}
		var end uint64
		for range rapid.IntRange(0, 120).Draw(t, "count") {
			want := wire.Extent{
				Offset: end + rapid.Uint64Max(1<<50).Draw(t, "gap"),
				Length: rapid.Uint64Range(1, 1<<50).Draw(t, "length"),
			}
			s.Wants = append(s.Wants, want)
			end = want.Offset + want.Length
		}
		_, m, err := wire.NewOpener(nil).Open(wire.NewSealer(nil, 1, 1).Seal(nil, s))
		if err != nil || !reflect.DeepEqual(m, s) {
			t.Fatalf("%+v came back as %+v, %v", s, m, err)
		}
	})
}
