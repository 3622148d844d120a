package labcmd

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/lossspec"
	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// The analysis commands have these limits besides those of the model. They are
// beyond any real use, and keep a slip of the keyboard from exhausting time or memory.
const (
	maxReceivers   = 10_000
	maxLosses      = 100
	maxInterleave  = 1024
	maxGenerations = 1_000_000_000
	maxField       = 1 << 30
)

// These are the sizes of a full data packet of rlnc-tx on Ethernet, with no key.
const (
	frameBytes   = 1514
	payloadBytes = 1440
)

// scenarioFlags are those that predict, plan, simulate and lte share.
type scenarioFlags struct {
	k          int
	omega      int
	field      int
	code       codec.Code
	interleave int
	receivers  int // 0 unless it was given
	losses     []netem.Loss
	slot       time.Duration
	rate       units.Rate
	confidence float64
}

func newScenarioFlags() *scenarioFlags {
	return &scenarioFlags{
		k:          defaults.K,
		field:      256,
		code:       codec.Systematic,
		interleave: 1,
		confidence: plan.DefaultConfidence,
	}
}

// codeGroup returns the flags that choose the code, followed by a command's own.
func (f *scenarioFlags) codeGroup(more ...cli.Flag) cli.Group {
	k := cli.Int(&f.k, "k", "source packets in a generation", 1, deadline.MaxK)
	if f.k > defaults.ReedSolomonK {
		k = k.Default(fmt.Sprintf("%d, or %d for rs", f.k, defaults.ReedSolomonK))
	}
	return cli.Group{Title: "Code", Flags: append([]cli.Flag{
		k,
		cli.Int(&f.field, "field", "field size q, a prime power", 2, maxField).Completes("2", "4", "16", "256"),
		cli.Value(&f.code, "code", "CODE", "systematic, nonsystematic, or rs for an ideal code", codec.ParseCode).
			Completes("systematic", "nonsystematic", "rs"),
	}, more...)}
}

// paperSymbols has advice for those who try one of the paper's symbols as a flag.
var paperSymbols = map[string]string{
	"n":        deadlineAdvice,
	"deadline": deadlineAdvice,
	"q":        "use --field",
	"epsilon":  "use --loss",
}

const deadlineAdvice = "the deadline N is --k plus --omega"

func (f *scenarioFlags) omegaFlag() cli.Flag {
	return cli.Int(&f.omega, "omega", "packets permitted beyond K", 0, deadline.MaxDeadline-1).Default("K / 2")
}

// channelGroup returns the flags that describe the channel, followed by a command's own.
func (f *scenarioFlags) channelGroup(more ...cli.Flag) cli.Group {
	return cli.Group{Title: "Channel", Flags: append([]cli.Flag{
		cli.Func("loss", "SPEC", `10%, 0.1, netem's words such as "gemodel 1% 9%", or trace:FILE; `+
			`for receivers that differ, a list such as "5%; 10%; 20%"`, f.setLosses).Required(),
		cli.Int(&f.receivers, "receivers", "receivers in the group; a list of losses is repeated over them",
			1, maxReceivers).Default("one for each loss"),
		cli.Int(&f.interleave, "interleave", "generations that take turns on the wire", 1, maxInterleave),
	}, more...)}
}

// confidenceFlag sets how sure the conclusions from a trace are to be.
func confidenceFlag(confidence *float64, usage string) cli.Flag {
	return cli.Probability(confidence, "confidence", usage).Default(plan.Percent(plan.DefaultConfidence))
}

func checkConfidence(confidence float64) error {
	if err := fit.CheckConfidence(confidence); err != nil {
		return fmt.Errorf("--confidence: %w", err)
	}
	return nil
}

func (f *scenarioFlags) timeFlags() []cli.Flag {
	rateUsage := fmt.Sprintf("sending rate, such as 100mbit, for frames of %d bytes", frameBytes)
	return []cli.Flag{
		cli.Duration(&f.slot, "slot", "time that one packet takes, such as 10ms"),
		cli.Value(&f.rate, "rate", "RATE", rateUsage, units.ParseRate),
	}
}

func (f *scenarioFlags) setLosses(list string) error {
	specs := strings.Split(list, ";")
	if len(specs) > maxLosses {
		return fmt.Errorf("a list has at most %d losses; --receivers repeats them", maxLosses)
	}

	f.losses = nil
	for _, spec := range specs {
		loss, err := lossspec.Parse(strings.TrimSpace(spec))
		if err != nil {
			return err
		}
		f.losses = append(f.losses, loss)
	}
	return nil
}

// scenario fills in the defaults that depend on other flags, and checks the flags together.
func (f *scenarioFlags) scenario(call *cli.Call, format *answerFormat) (analysis.Scenario, error) {
	if err := format.settle(call); err != nil {
		return analysis.Scenario{}, cli.Usagef("%w", err)
	}
	// Of two flags that conflict, one may overrule the other. If neither does, check refuses them.
	if f.slot > 0 && f.rate > 0 {
		call.Overrule("slot", "rate")
	}

	if f.code == codec.ReedSolomon {
		f.field = int(gf.GF256)
		if !call.IsSet("k") {
			f.k = min(f.k, defaults.ReedSolomonK)
		}
	}
	if !call.IsSet("omega") {
		f.omega = f.k / 2
	}
	if err := f.check(); err != nil {
		return analysis.Scenario{}, cli.Usagef("%w", err)
	}

	s := analysis.Scenario{
		Code:       f.params(),
		Omega:      f.omega,
		Interleave: f.interleave,
		Losses:     f.losses,
		Slot:       f.slot,
		Confidence: f.confidence,
	}
	if f.receivers > 0 {
		s.Losses = slices.Repeat(f.losses, f.receivers/len(f.losses))
	}
	if f.rate > 0 {
		s.Slot = frameTime(f.rate)
	}
	return s, nil
}

func (f *scenarioFlags) params() codec.Params {
	return codec.Params{Code: f.code, Field: gf.Field(f.field), K: f.k, PacketSize: payloadBytes}
}

// check reports the first mistake that no flag could see by itself.
func (f *scenarioFlags) check() error {
	// The model can only object to the field, as the other flags check their own range.
	if err := plan.Model(f.params(), f.interleave).Validate(); err != nil {
		return fmt.Errorf("--field: %w", err)
	}

	switch {
	case f.k+f.omega > deadline.MaxDeadline:
		return fmt.Errorf("--k and --omega add up to %d: keep them within %d", f.k+f.omega, deadline.MaxDeadline)
	case f.slot > 0 && f.rate > 0:
		return errors.New("--slot and --rate both set the time of a packet: give one")
	case f.receivers > 0 && f.receivers%len(f.losses) != 0:
		return fmt.Errorf("--receivers %d cannot share out %d losses: give a multiple of %[2]d",
			f.receivers, len(f.losses))
	}
	return checkConfidence(f.confidence)
}

// frameTime returns how long a full frame takes at a rate. It is never 0, which would mean unknown.
func frameTime(rate units.Rate) time.Duration {
	const frameBits = 8 * frameBytes
	nanoseconds := math.Round(frameBits * float64(time.Second) / float64(rate))
	return max(time.Nanosecond, time.Duration(nanoseconds))
}
