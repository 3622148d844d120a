package signed

import (
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/testenv"
)

// signingShare returns how many bytes signing has added to a recording, for each byte of data.
func signingShare(tape []recorded) float64 {
	const headers = 14 + 20 + 8 // These are Ethernet's, IP's and UDP's.
	var signing, data int
	for _, r := range tape {
		switch m := r.message.(type) {
		case *wire.Data:
			data += len(m.Payload)
		case *wire.Proof:
			signing += headers + len(encode(m))
		case *wire.Announce:
			if !m.Idle { // How long a sender waits depends on the machine.
				unsigned := *m
				unsigned.Signature = wire.Signature{}
				signing += len(encode(m)) - len(encode(&unsigned))
			}
		}
	}
	return float64(signing) / float64(data)
}

func TestSigningTakesUnderOnePercentOfTheBytes(t *testing.T) {
	const defaultK = "--k 256 --rate 100mbit"
	testenv.Each(t, map[string]sending{
		"file":         {flags: defaultK},
		"pipe":         {flags: defaultK, pipe: true},
		"one-way file": {flags: defaultK + " --one-way"},
		"one-way pipe": {flags: defaultK + " --one-way", pipe: true},
	}, func(t *testing.T, c sending) {
		s := sceneWith(t, nil)
		s.content = sample.Bytes(1, 6<<20)
		s.trusting()
		s.signed(c.args(s)...).Expect(0)
		share := signingShare(s.takeTape())
		t.Logf("signing takes %.3f%%", 100*share)
		if !(share > 0 && share < 0.01) {
			t.Errorf("signing takes a share of %g", share)
		}
	})
}
