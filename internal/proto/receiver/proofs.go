package receiver

import (
	"errors"
	"math"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// A generation of a signed transfer waits in its decoder until its proof has come. The
// sink then checks its bytes. If they are wrong, it counts as missing again.

// maxUnproven is the most spans of proofs that one report asks for.
const maxUnproven = 8

var errForged = errors.New("dropping data that differs from what was signed: someone is forging packets, or the link damages them")

// proofs returns what the sink checks generations against, or nil.
func (gs *generations) proofs() payload.Proofs {
	if gs.ledger == nil {
		return nil
	}
	return gs.ledger
}

// tag returns what has been signed of a generation that is still to be stored.
func (gs *generations) tag(g uint32) (payload.Tag, bool) {
	if gs.ledger == nil {
		return payload.Tag{}, false
	}
	return gs.ledger.Tag(gs.sinkBase + g)
}

// proven reports whether the sink can tell if g is genuine, or need not.
func (gs *generations) proven(g uint32) bool {
	_, known := gs.tag(g)
	return known || gs.ledger == nil
}

// lacksTag reports whether a proof of g would be news.
func (gs *generations) lacksTag(g uint32) bool {
	_, isPending := gs.search(g)
	return !gs.sinkDone && (isPending || !gs.have.has(g)) && !gs.proven(g)
}

func (gs *generations) lacksAnyTag(p *wire.Proof) bool {
	for g := p.First; g < p.End(); g++ {
		if gs.lacksTag(g) {
			return true
		}
	}
	return false
}

// addTags takes in a verified proof, and hands over the generations that have been waiting for it.
func (gs *generations) addTags(p *wire.Proof) {
	for i, tag := range p.Tags {
		if g := p.First + uint32(i); gs.lacksTag(g) {
			gs.addTag(g, tag)
		}
	}
	gs.deliverParked()
}

// addTag takes in what has been signed of a generation that lacks its tag.
func (gs *generations) addTag(g uint32, tag wire.Tag) {
	gs.ledger.Add(gs.sinkBase+g, payload.Tag{Packets: int(tag.K), Hash: tag.Hash})
	if i, found := gs.search(g); found && gs.pending[i].k != tag.K {
		gs.drop(gs.pending[i]) // A forged packet came first, and has shut out the others.
	}
}

// drop gives up the rank of p, whether it is resident or spilled.
func (gs *generations) drop(p *pending) {
	if p.decoder == nil {
		gs.remove(p)
		return
	}
	gs.pool.put(gs.discard(p))
}

// unprovenParked returns how many generations of full rank are waiting for their proofs.
func (gs *generations) unprovenParked() (count int) {
	if gs.ledger == nil || gs.parked == 0 {
		return 0
	}
	for _, p := range gs.resident {
		if p.fullRank() && !gs.proven(p.g) {
			count++
		}
	}
	return count
}

// proof takes in a proof, which costs a check only if it brings news.
func (t *transfer) proof(p *wire.Proof) {
	if t.verifier == nil {
		return
	}
	gs := t.decoding
	forSink := p.Packed == t.announce.Packed && gs.lacksAnyTag(p)
	forRelay := t.relaying.lacksProof(p)
	if !forSink && !forRelay {
		return
	}
	if !t.verifier.Accepts(t.id, p) {
		t.shared.counts.Foreign++
		return
	}
	if forRelay {
		t.relaying.passed.Add(p)
	}
	if forSink {
		gs.addTags(p)
	}
}

// hearOfForgeries counts the generations that the sink has dropped as missing.
func (t *transfer) hearOfForgeries(now time.Time) {
	gs := t.decoding
	if gs.ledger == nil {
		return
	}
	for _, number := range gs.ledger.TakeForged() {
		t.forged++
		t.shared.warnings.warn(now, errForged, errForged.Error())
		if number < gs.sinkBase {
			gs.sink.Put(number, filler{}) // It came by an earlier route, which cannot send it again.
			continue
		}
		g := number - gs.sinkBase
		_, isPending := gs.search(g)
		// The tag is gone if the mender has found the genuine bytes since.
		_, stillWanted := gs.tag(g)
		if gs.have.has(g) && !isPending && stillWanted {
			gs.have.remove(g)
			t.measure.disturb(g)
		}
		t.back.hurry(now)
	}
}

// dropUnsent forgets the packets and generations that the sender has not sent, and so a forger has.
func (t *transfer) dropUnsent() {
	gs := t.decoding
	if gs.ledger == nil {
		return
	}
	t.measure.sequence.returnTo(t.announce.Sent)

	unsent := uint32(math.MaxUint32)
	switch a := &t.announce; {
	case a.Idle || a.RoundOver:
		unsent = a.Frontier
	case a.Final:
		unsent = a.Generations
	}
	for i := len(gs.pending) - 1; i >= 0 && gs.pending[i].g >= unsent; i-- {
		if p := gs.pending[i]; !gs.proven(p.g) {
			gs.drop(p)
		}
	}
	gs.reached = min(gs.reached, unsent)
}

// unproven appends the generations whose proofs the receiver waits for, although all their copies have been sent.
func (t *transfer) unproven(spans []wire.Span) []wire.Span {
	gs := t.decoding
	if gs.ledger == nil {
		return spans
	}
	for _, p := range gs.pending {
		if p.g >= t.announce.Frontier || gs.sinkDone {
			break
		}
		if !gs.proven(p.g) {
			spans = appendToSpans(spans, p.g)
		}
	}
	return spans
}

// appendToSpans adds g to spans that are in order, if it follows them and there is room.
func appendToSpans(spans []wire.Span, g uint32) []wire.Span {
	if len(spans) > 0 {
		last := &spans[len(spans)-1]
		switch end := last.From + last.Count; {
		case g == end:
			last.Count++
			return spans
		case g < end || len(spans) == maxUnproven:
			return spans
		}
	}
	return append(spans, wire.Span{From: g, Count: 1})
}
