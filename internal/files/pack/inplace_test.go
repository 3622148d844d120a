package pack

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// shelf is an Output that keeps all that it is given.
type shelf struct {
	layout      payload.Layout
	generations [][]byte
	recipes     []Recipe
}

func (s *shelf) Buffer() ([]byte, error) { return make([]byte, s.layout.Bytes()), nil }
func (s *shelf) Packed(Record)           {}
func (s *shelf) Pace() Pace              { return Pace{} }

func (s *shelf) Emit(generation []byte, recipe Recipe) error {
	s.generations = append(s.generations, generation)
	s.recipes = append(s.recipes, recipe)
	return nil
}

// randomTextAndZeros returns runs of the three, so that a piece is often not like the last.
func randomTextAndZeros(size int) []byte {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	var data []byte
	for len(data) < size {
		run := make([]byte, 1+random.IntN(size/16))
		switch random.IntN(4) {
		case 0:
		case 1:
			copy(run, bytes.Repeat([]byte("text "), len(run)/5))
		default:
			_, _ = source.Read(run)
		}
		data = append(data, run...)
	}
	return data
}

func TestPiecesThatAreReadInPlaceUnpackAndRemake(t *testing.T) {
	layouts := []payload.Layout{{K: 256, PacketSize: 1440}, {K: 13, PacketSize: 1261}, {K: 1, PacketSize: 140}}
	for _, layout := range layouts {
		for _, compression := range []Compression{Never, WhenFaster, Always} {
			data := randomTextAndZeros(max(20*layout.Bytes(), 64*zeros.PageSize))
			out := &shelf{layout: layout}
			p := NewPacker(layout, compression, out)
			inPlace := 0
			for run := (payload.Extent{Length: int64(len(data))}); !run.Empty(); {
				n := copy(must.Get(p.BufferFor(run)), data[run.Offset:])
				inPlace += len(p.inPlace.Body)
				if err := p.Add(run.Offset, n); err != nil {
					t.Fatal(err)
				}
				run = run.From(run.Offset + int64(n))
			}
			if err := p.Flush(); err != nil {
				t.Fatal(err)
			}

			if compression == Never && inPlace < len(data)/4 {
				t.Errorf("%v: only %d of %d bytes were read in place", layout, inPlace, len(data))
			}
			if !bytes.Equal(out.unpackAndRemake(t, p, data), data) {
				t.Errorf("%v, compression %d: the bytes differ", layout, compression)
			}
		}
	}
}

// unpackAndRemake returns what the generations hold, and fails if one cannot be made again from data.
func (s *shelf) unpackAndRemake(t *testing.T, p *Packer, data []byte) []byte {
	var unpacker Unpacker
	unpacked := make([]byte, len(data))
	for g, generation := range s.generations {
		if len(generation) == 0 || len(generation) > s.layout.Bytes() {
			t.Fatalf("generation %d has %d bytes", g, len(generation))
		}
		for r := range must.Get(Records(generation, int64(len(data)))) {
			copy(unpacked[r.Offset:r.End()], must.Get(unpacker.Bytes(r)))
		}
		if _, err := p.Remake(nil, s.recipes[g], bytes.NewReader(data)); err != nil {
			t.Fatalf("generation %d: %v", g, err)
		}
	}
	return unpacked
}
