package receiver

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/wire"
)

// checkedTransfer returns an open transfer whose generations need proofs, and whose sink takes them all.
func checkedTransfer(t *testing.T) *transfer {
	r := New(new(mailbox).config(t), epoch)
	o := offerOf(1, announceFile("a", 10))
	o.verifier = new(proof.Verifier)
	tr := r.enter(epoch, o)
	tr.start(true)
	sink := newFakeSink()
	tr.decoding.sink = sink
	tr.setProgress(sink.progress)
	return tr
}

func TestAForgedGenerationIsMissingAgainUnlessItHasBeenMended(t *testing.T) {
	tr := checkedTransfer(t)
	gs := tr.decoding
	for g := range uint32(2) {
		gs.addTag(g, wire.Tag{K: testK})
		gs.have.add(g)
		gs.ledger.Settle(g, false)
	}
	gs.ledger.Settle(0, true) // The mender's second trial has succeeded before the receiver looked.

	tr.hearOfForgeries(epoch)
	equal(t, "the first missing generation", gs.firstMissing(), 1)
	equal(t, "forged generations", tr.forged, 2)
}

func TestAnAnnouncementBringsBackAWindowThatAForgeryHasMoved(t *testing.T) {
	tr := checkedTransfer(t)
	tr.measure.sequence.skipTo(1<<40, 0)
	tr.announce.Sent = uint64(packet(1, 0).Sequence)
	tr.dropUnsent()
	tr.data(epoch, packet(1, 0), 0)

	var status wire.Status
	tr.measure.describe(epoch, &status)
	equal(t, "heard", status.Heard, tr.announce.Sent+1)
	equal(t, "through", status.Through, status.Heard)
	equal(t, "received", status.Received, 1)
}

func TestAnEarlyForgeryDoesNotShutOutTheProofWhoseSignatureItHas(t *testing.T) {
	genuine := wire.Proof{Tags: []wire.Tag{{K: 1}}, Signature: [64]byte{1}}
	moved := genuine
	moved.First++
	altered := genuine
	altered.Tags = []wire.Tag{{K: 2}}

	var early earlyData
	for _, p := range []*wire.Proof{&moved, &altered, &genuine, &genuine} {
		early.keepProof(epoch, 1, p)
	}
	equal(t, "kept proofs", len(early.take(1).proofs), 3)
}

func TestForgedProgressDoesNotOutdateTrueAnnouncements(t *testing.T) {
	for name, c := range map[string]struct {
		latest wire.Announce
		want   bool
	}{
		"an earlier one":        {wire.Announce{Elapsed: time.Second - ms}, false},
		"one that overtook it":  {wire.Announce{Elapsed: time.Second + ms}, true},
		"one from the future":   {wire.Announce{Elapsed: time.Hour}, false},
		"a closing one":         {wire.Announce{Elapsed: time.Second - ms, Closing: true}, false},
		"one with a signed end": {wire.Announce{Final: true}, true},
	} {
		got := outdated(&wire.Announce{Elapsed: time.Second}, &c.latest, new(proof.Verifier))
		equal(t, "outdated by "+name, got, c.want)
	}
}
