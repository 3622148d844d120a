package wire_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"testing"

	"github.com/rlncast/rlncast/pkg/wire"
)

// signedVectorsFile holds the vectors of what signing adds to the wire. No entry ever changes.
const signedVectorsFile = "testdata/vectors-v1-signed.json"

// signedVector is a vector whose message may be a Proof.
type signedVector struct {
	vector
	want wire.Message
}

func signedVectors(t testing.TB) (all []signedVector) {
	var proofs []struct{ Proof *wire.Proof }
	text, err := os.ReadFile(signedVectorsFile)
	if err = errors.Join(err, json.Unmarshal(text, &proofs)); err != nil {
		t.Fatal(err)
	}
	for i, v := range vectors(t, signedVectorsFile) {
		want := v.message()
		if proofs[i].Proof != nil {
			want = proofs[i].Proof
		}
		all = append(all, signedVector{vector: v, want: want})
	}
	return all
}

func TestSignedVectors(t *testing.T) {
	for _, v := range signedVectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			id, m, err := wire.NewOpener(v.key).Open(bytes.Clone(v.datagram))
			if v.Error != "" {
				if !errors.Is(err, wire.ErrMalformed) {
					t.Errorf("got error %v", err)
				}
				return
			}
			if err != nil || id != v.Transfer || !reflect.DeepEqual(m, v.want) {
				t.Errorf("read %v %+v (%v)\nwant %v %+v", id, m, err, v.Transfer, v.want)
			}
			got := wire.NewSealer(v.key, v.Transfer, v.Party).Seal(nil, v.want)
			if !v.ReadOnly && !bytes.Equal(got, v.datagram) {
				t.Errorf("wrote %x\n want %x", got, v.datagram)
			}
		})
	}
}

// saysAnythingSigned reports whether a message has any of the parts that signing adds.
func saysAnythingSigned(message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Announce:
		return m.Signature != wire.Signature{}
	case *wire.Status:
		return len(m.Unproven)+len(m.ToPassOn) > 0
	}
	return message != nil
}

func TestNothingSignedOutlastsACutOrItsOwnMessage(t *testing.T) {
	for _, v := range signedVectors(t) {
		if v.Error != "" || v.ReadOnly || v.key != nil {
			continue
		}
		opener := wire.NewOpener(nil)
		for n := range len(v.datagram) - checksumSize {
			// The whole message comes first, so that the Opener has something to forget.
			if _, _, err := opener.Open(bytes.Clone(v.datagram)); err != nil {
				t.Fatal(err)
			}
			if _, m, _ := opener.Open(checksummed(v.datagram[:n])); saysAnythingSigned(m) {
				t.Errorf("%s, cut at %d: read %+v", v.Name, n, m)
			}
		}
	}
}

// FuzzOpenSigned checks that whatever opens is written back in a form that opens to the same message.
func FuzzOpenSigned(f *testing.F) {
	for _, v := range signedVectors(f) {
		f.Add(v.datagram[:len(v.datagram)-checksumSize])
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		id, m, err := wire.NewOpener(nil).Open(checksummed(packet))
		if err != nil {
			return
		}
		_, again, err := wire.NewOpener(nil).Open(wire.NewSealer(nil, id, 0).Seal(nil, m))
		if err != nil || !reflect.DeepEqual(m, again) {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
	})
}
