package oneway

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/files/store"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/receiver"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// link loses packets. Only its outages take announcements, whose number depends on the speed of the source.
type link struct {
	loss    netem.Loss
	seed    uint64
	outages []outage
}

// outage takes all that is sent while the position is from one number up to another.
type outage struct{ from, to int }

func (l link) isDown(position int) bool {
	for _, o := range l.outages {
		if o.from <= position && position < o.to {
			return true
		}
	}
	return false
}

// delivers reports whether a receiver that writes to a pipe gets the payload. It fails the test if it gets other bytes.
func (rec *recording) delivers(t *testing.T, l link, want []byte) bool {
	var got bytes.Buffer
	outcome := rec.play(t, l, store.Config{Stdout: &got})
	if !bytes.HasPrefix(want, got.Bytes()) || outcome.Err == nil && got.Len() != len(want) {
		t.Fatalf("the receiver wrote %d bytes that are not the payload, and ended with %v", got.Len(), outcome.Err)
	}
	return outcome.Err == nil
}

// play gives a new receiver what a link lets through, and returns how its transfer ends.
func (rec *recording) play(t *testing.T, l link, destination store.Config) receiver.Outcome {
	place := must.Get(store.Open(destination))
	defer place.Close()
	news := make(chan struct{}, 1)
	var sink payload.Sink
	var outcome *receiver.Outcome
	r := receiver.New(receiver.Config{
		Random:       rand.New(rand.NewPCG(1, 1)),
		Once:         true,
		Timeout:      time.Second,
		MaxTransfers: defaults.MostTransfers, // The memory for so many holds all that the store may fall behind by.
		Log:          discard,
		Ended:        func(o receiver.Outcome) { outcome = &o },
		Begin: func(_ wire.TransferID, a *wire.Announce, _ payload.Proofs) payload.Sink {
			sink = place.Begin(store.RequestOf(a), signal(news))
			return sink
		},
	}, epoch)

	giveUp := time.Now().Add(patience)
	channel := l.loss.Channel(l.seed)
	now := epoch
	for _, s := range rec.messages {
		if s.isPacket() && channel.Drop() || l.isDown(s.position) {
			continue
		}
		now = epoch.Add(time.Duration(s.position) * time.Microsecond)
		r.Handle(now, rec.id, s.message, netip.AddrPort{})
		if _, announced := s.message.(*wire.Announce); announced {
			for sink != nil && sink.Progress().Phase == payload.Preparing {
				await(t, news, giveUp)
			}
			r.Poll(now)
		}
	}
	if outcome != nil && sink == nil {
		return *outcome // It has been refused.
	}
	if sink == nil {
		t.Fatal("the link let no announcement through")
	}

	// The receiver waits for its store by itself, however fast the time goes.
	for r.Poll(now); outcome == nil; r.Poll(now) {
		await(t, news, giveUp)
		switch p := sink.Progress(); {
		case !rec.hurried:
			now = now.Add(time.Second)
		case p.Phase == payload.Receiving && r.Snapshots(now)[0].State == report.Receiving && !p.Mender.Busy():
			r.Stop(now, errors.New("it waits for more"))
		}
	}
	must.Do(sink.Close())
	return *outcome
}
