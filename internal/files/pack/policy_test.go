package pack

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/units"
)

// The cases lie far from the policy's thresholds, so that those can be tuned.
const (
	slowLink = units.Rate(10e6)
	fastLink = units.Rate(100e9)
	// pieceTime is a compressor of about 2 Gbit/s.
	pieceTime = 500 * time.Microsecond
)

// tell gives the policy pieces of data that each shrank to a size, and took a time.
func tell(p *policy, data []byte, size int, took time.Duration) {
	for range 100 {
		p.observe(&piece{data: data, frame: data[:size], level: fast, took: took, cost: took})
	}
}

func TestPolicysChoice(t *testing.T) {
	words := text(1, maxPieceSize)
	random := sample.Bytes(1, maxPieceSize)
	cases := []struct {
		name        string
		compression Compression
		data        []byte
		pace        Pace
		want        level
	}{
		{"slow link", WhenFaster, words, Pace{Rate: slowLink, Ahead: true}, thorough},
		{"fast link", WhenFaster, words, Pace{Rate: fastLink, Ahead: true}, uncompressed},
		{"fast link that waits", WhenFaster, words, Pace{Rate: fastLink}, uncompressed},
		{"link that the compressor fills in part", WhenFaster, words, Pace{Rate: 1e9, Ahead: true}, fast},
		{"random bytes", WhenFaster, random, Pace{Rate: slowLink, Ahead: true}, uncompressed},
		{"always", Always, random, Pace{Rate: fastLink}, fast},
		{"never", Never, words, Pace{Rate: slowLink, Ahead: true}, uncompressed},
	}
	for _, c := range cases {
		p := &policy{compression: c.compression, workers: 2}
		tell(p, words, maxPieceSize/4, pieceTime)
		if got := p.choose(c.data, c.pace); got != c.want {
			t.Errorf("%s: level %d, want %d", c.name, got, c.want)
		}
	}
}

func TestPolicyTriesAPieceNowAndThen(t *testing.T) {
	random := sample.Bytes(1, maxPieceSize)
	for compression, want := range map[Compression]int{WhenFaster: 4, Never: 0} {
		p := &policy{compression: compression, workers: 2}
		tried := 0
		for range 4 * (trialPeriod + 1) {
			if p.choose(random, Pace{Rate: slowLink}) != uncompressed {
				tried++
			}
		}
		if tried != want {
			t.Errorf("compression %d: %d trials, want %d", compression, tried, want)
		}
	}
}

func TestPolicyFollowsWhatItObserves(t *testing.T) {
	words := text(1, maxPieceSize)
	random := sample.Bytes(1, maxPieceSize)
	p := &policy{workers: 2}
	expect := func(when string, data []byte, compressed bool) {
		t.Helper()
		if got := p.choose(data, Pace{Rate: slowLink, Ahead: true}); (got != uncompressed) != compressed {
			t.Errorf("%s: level %d", when, got)
		}
	}
	expect("at first", words, true)
	tell(p, random, maxPieceSize/4, pieceTime)
	expect("after bytes that looked random and yet shrank", random, true)
	tell(p, random, maxPieceSize, pieceTime)
	expect("after bytes that did not shrink", random, false)
	tell(p, words, maxPieceSize/4, time.Second)
	expect("once the compressor is slower than the link", words, false)
}

func TestOtherLoadDoesNotStopCompressionOnASlowLink(t *testing.T) {
	words := text(1, maxPieceSize)
	p := &policy{workers: 2}
	tell(p, words, maxPieceSize/4, pieceTime)
	p.seconds *= 1000 // The piece waited that much longer for a processor than it used one.
	if got := p.choose(words, Pace{Rate: slowLink}); got != fast {
		t.Errorf("level %d", got)
	}
}

func TestLooksRandom(t *testing.T) {
	// A random piece passes the limit, 4.7 standard deviations above the mean, a few times in a million.
	for seed := range uint64(100) {
		if !looksRandom(sample.Bytes(seed, 4096)) || looksRandom(text(seed, 4096)) {
			t.Errorf("seed %d is misjudged", seed)
		}
	}
}
