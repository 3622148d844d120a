package receiver

import (
	"errors"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

func TestAdmissionRefuses(t *testing.T) {
	cases := map[string]func(*wire.Announce, *budget){
		"refused: ":                    func(a *wire.Announce, _ *budget) { a.Params.K = 0 },
		"needs a later release":        func(a *wire.Announce, _ *budget) { a.Kind = 4 },
		"packets of 15 bytes":          func(a *wire.Announce, _ *budget) { a.Params.PacketSize = 15 },
		"0 interleaved generations":    func(a *wire.Announce, _ *budget) { a.Interleave = 0 },
		"1025 interleaved generations": func(a *wire.Announce, _ *budget) { a.Interleave = 1025 },
		"more than 16777216":           func(a *wire.Announce, _ *budget) { a.Size = 1 << 63 },
		"0 generations do not hold":    func(a *wire.Announce, _ *budget) { a.Final = true },
		"see MaxTransfers":             func(_ *wire.Announce, b *budget) { b.open = 1 },
		"not enough memory":            func(_ *wire.Announce, b *budget) { b.reserved = b.bytes },
		"4294901761 generations": func(a *wire.Announce, _ *budget) {
			a.Kind = uint8(payload.Stream)
			a.Final = true
			a.Generations = payload.MaxStreamGenerations + 1
		},
	}

	var ad admission
	equal(t, "a valid transfer", ad.check(announceFile("a", 1), newBudget(1), 1), nil)
	for text, spoil := range cases {
		a := announceFile("a", 1)
		b := newBudget(1)
		spoil(a, b)
		if err := ad.check(a, b, 1); !errors.Is(err, failure.ErrRefused) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want a refusal that says %q", err, text)
		}
	}
}

func TestAdmissionKnowsWhatIsUnwanted(t *testing.T) {
	cfg := Config{
		Irreversible: true,
		ServedBefore: func(id wire.TransferID) bool { return id == 1 },
		Labels:       label.Set{"Expect": "-e"},
	}
	ad := newAdmission(cfg)
	equal(t, "a new transfer", ad.unwanted(2, "a"), "")
	equal(t, "a transfer that was served", ad.unwanted(1, "a"), reasonServed(cfg.Labels))

	cfg.Expect, _ = glob.Parse("{Key}")
	ad = newAdmission(cfg)
	equal(t, "one that was served, and is expected", ad.unwanted(1, "{Key}"), "")
	equal(t, "another name", ad.unwanted(2, "a"), `expects something else: -e "{Key}"`)
}

func TestAdmissionLimitsItsRate(t *testing.T) {
	ad := newAdmission(Config{})
	allowed := 0
	for range 10 * admitBurst {
		if ad.allow(epoch) {
			allowed++
		}
	}
	equal(t, "at one moment", allowed, admitBurst+1)
	equal(t, "just before the next token", ad.allow(after(admitGap-1)), false)
	equal(t, "with the next token", ad.allow(after(admitGap)), true)
}

func TestAClosingTransferIsTooLateUnlessItCanStillComplete(t *testing.T) {
	closing := &wire.Announce{Closing: true, Final: true}
	equal(t, "with nothing", tooLate(closing, false), true)
	equal(t, "with early data", tooLate(closing, true), false)
	closing.OneWay = true
	equal(t, "empty and one-way", tooLate(closing, false), false)
}
