package oneway

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// editSize is the bytes of fuzzed input that make one edit: a message, a field and a value.
const editSize = 4

// edited returns a recording in which some headers of parity, or the layout in all announcements, have been changed.
func (rec *recording) edited(edits []byte) *recording {
	out := *rec
	out.messages = slices.Clone(rec.messages)
	for edit := range slices.Chunk(edits[:len(edits)/editSize*editSize], editSize) {
		from := int(binary.BigEndian.Uint16(edit)) % len(out.messages)
		field := edit[2] % 8
		value := edit[3]
		// An edit lasts for a few blocks, so that it can make whole generations.
		for i := range out.messages {
			switch m := out.messages[i].message.(type) {
			case *wire.Parity:
				if from <= i && i < from+200 {
					out.messages[i].message = editParity(*m, field, value)
				}
			case *wire.Announce:
				out.messages[i].message = editLayout(*m, field, value)
			}
		}
	}
	return &out
}

func editParity(p wire.Parity, field, value byte) *wire.Parity {
	switch field {
	case 0:
		p.First += uint32(int8(value))
	case 1:
		p.Members = max(p.Members+value, 1)
	case 2:
		p.Row += value
	case 3:
		p.K = max(uint16(value%10), 1)
	case 4:
		p.Index += uint32(value)
	}
	return &p
}

func editLayout(a wire.Announce, field, value byte) *wire.Announce {
	switch field {
	case 5:
		a.Parity.Stripes = uint32(value % 4)
	case 6:
		a.Parity.Size = max(value, 1)
	case 7:
		a.Parity.Rows = max(value, 1)
	}
	return &a
}

// FuzzParity gives a receiver parity that is not what it claims to be. The
// transfer must end, and may be verified only if its bytes are right.
func FuzzParity(f *testing.F) {
	for field := range byte(8) {
		for _, value := range []byte{0, 1, 3, 200, 255} {
			f.Add(value%2 == 1, []byte{7, 108, field, value, 0, 0, field, value / 2})
		}
	}
	recordings := map[bool]*recording{}
	f.Fuzz(func(t *testing.T, live bool, edits []byte) {
		r := request(code(8), 150, 0)
		r.Omega = new(2)
		r.Parity = new(100 * units.Percent)
		if live {
			r.Reading = oneway.Live
		}
		if recordings[live] == nil {
			recordings[live] = studio{request: r}.recordFile(t)
		}

		const mostEdits = 16
		rec := recordings[live].edited(edits[:min(len(edits), mostEdits*editSize)])
		var got bytes.Buffer
		outcome := rec.play(t, link{loss: netem.Independent(0.3)}, store.Config{Stdout: &got})
		if outcome.Err == nil && !bytes.Equal(got.Bytes(), payloadFor(r)) {
			t.Error("wrong bytes were verified")
		}
	})
}
