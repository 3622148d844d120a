package receiver

import (
	"errors"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/throttle"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/glob"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/wire"
)

// A token bucket keeps a flood of announcements from becoming a flood of log
// lines and reports. It holds admitBurst tokens, and gains one every admitGap.
const (
	admitGap   = 20 * time.Millisecond
	admitBurst = 50
)

// admission says whether a new transfer is wanted, valid and within the limits.
type admission struct {
	expect glob.Pattern
	// onlyIfNew says that a transfer that this host has had already is unwanted.
	onlyIfNew    bool
	servedBefore func(wire.TransferID) bool
	labels       label.Set

	tokens throttle.Bucket
}

func newAdmission(cfg Config) admission {
	return admission{
		expect:       cfg.Expect,
		onlyIfNew:    cfg.Irreversible && !cfg.Expect.Given(),
		servedBefore: cfg.ServedBefore,
		labels:       cfg.Labels,
		tokens:       throttle.New(admitGap, admitBurst),
	}
}

// tooLate reports whether a transfer is over before the receiver has anything of it.
func tooLate(a *wire.Announce, hasEarlyData bool) bool {
	// An empty payload needs no data, and a one-way sender expects no answer.
	needsNothing := a.OneWay && a.Final && a.Generations == 0
	return a.Closing && !hasEarlyData && !needsNothing
}

// unwanted returns why a transfer is not for this receiver, or "" if it may be.
func (ad *admission) unwanted(id wire.TransferID, name string) string {
	switch {
	case !ad.expect.Matches(name):
		return reasonOtherName(ad.labels, ad.expect)
	case ad.onlyIfNew && ad.servedBefore != nil && ad.servedBefore(id):
		return reasonServed(ad.labels)
	}
	return ""
}

// allow takes a token for dealing with a new transfer, and reports whether there was one.
func (ad *admission) allow(now time.Time) bool { return ad.tokens.Allow(now) }

// check returns why a transfer is refused, or nil. So many places are open to it.
func (ad *admission) check(a *wire.Announce, b *budget, places int) error {
	if err := ad.objection(a, b, places); err != nil {
		return failure.Mark(fmt.Errorf("refused: %w", err), failure.ErrRefused)
	}
	return nil
}

func (ad *admission) objection(a *wire.Announce, b *budget, places int) error {
	if err := a.Params.Validate(); err != nil {
		return err
	}

	kind := payload.Kind(a.Kind)
	layout := payload.LayoutOf(a.Params)
	switch {
	case b.open >= places:
		return ad.labels.Errorf("%d transfers are open already; see {MaxTransfers}", b.open)
	case kind < payload.File || kind > payload.Stream:
		return errors.New("this kind of payload needs a later release")
	case layout.PacketSize < payload.MinPacketSize || layout.PacketSize > payload.MaxPacketSize:
		return fmt.Errorf("packets of %d bytes", layout.PacketSize)
	case a.Interleave < 1 || int(a.Interleave) > layout.MaxInterleave():
		return fmt.Errorf("%d interleaved generations", a.Interleave)
	case !parityPossible(a):
		return errors.New("its parity does not fit its payload")
	case !b.affords(demandOf(a)):
		return errors.New("there is not enough memory beside the open transfers")
	}
	return shapeOf(a).check(a)
}
