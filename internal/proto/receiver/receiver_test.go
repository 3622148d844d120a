package receiver

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// rig is a Receiver with a clock, and a record of all that it does.
type rig struct {
	*Receiver
	mailbox
	now      time.Time
	sinks    []*fakeSink
	outcomes []Outcome
}

// newRig lets change, which may be nil, adjust the Config.
func newRig(t *testing.T, change func(*Config)) *rig {
	r := &rig{now: epoch}
	cfg := r.config(t)
	cfg.Begin = func(wire.TransferID, *wire.Announce, payload.Proofs) payload.Sink {
		sink := newFakeSink()
		r.sinks = append(r.sinks, sink)
		return sink
	}
	cfg.Ended = func(o Outcome) { r.outcomes = append(r.outcomes, o) }
	if change != nil {
		change(&cfg)
	}
	r.Receiver = New(cfg, epoch)
	return r
}

func (r *rig) hear(id wire.TransferID, m wire.Message) {
	r.Handle(r.now, id, m, senderAddr)
	r.Poll(r.now)
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.Poll(r.now)
}

// failsAs checks that the first transfer to end has an error that says text, and is of these kinds and no others.
func (r *rig) failsAs(t *testing.T, text string, kinds ...error) {
	t.Helper()
	if len(r.outcomes) == 0 {
		t.Fatal("no transfer has ended")
	}
	err := r.outcomes[0].Err
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error that says %q", err, text)
	}

	want := map[error]bool{failure.ErrRefused: false, failure.ErrAmbiguous: false, failure.ErrIncomplete: false}
	for _, kind := range kinds {
		want[kind] = true
	}
	for kind, matches := range want {
		equal(t, fmt.Sprintf("errors.Is(%q, %q)", err, kind), errors.Is(err, kind), matches)
	}
}

func TestMissingDataIsIncomplete(t *testing.T) {
	cases := map[string]func(r *rig, a *wire.Announce){
		"the sender finished: 4 of 4 generations missing (0-3)": func(r *rig, a *wire.Announce) {
			a.Closing = true
			r.hear(1, a)
		},
		"the sender stopped (interrupted)": func(r *rig, a *wire.Announce) {
			a.Closing = true
			a.Reason = "interrupted"
			r.hear(1, a)
		},
		"the stream has moved on": func(r *rig, a *wire.Announce) {
			a.Floor = 1
			r.hear(1, a)
		},
		"the sender gave up on this receiver": func(r *rig, _ *wire.Announce) {
			r.hear(1, &wire.Ack{Receipts: []wire.Receipt{{Session: r.lastStatus().Session, Done: true}}})
		},
		"nothing heard from the sender for 5s": func(r *rig, _ *wire.Announce) {
			r.wait(5 * time.Second)
		},
		"the firewall on 10.0.0.1 must let in UDP port 7": func(r *rig, a *wire.Announce) {
			r.wait(blameUnheardAfter)
			a.Closing = true
			r.hear(1, a)
		},
		"another transfer took its place": func(r *rig, a *wire.Announce) {
			r.wait(abandonedAfter)
			r.hear(2, a)
		},
	}
	for text, happen := range cases {
		t.Run(text, func(t *testing.T) {
			r := newRig(t, nil)
			a := announceFile("a", 4)
			r.hear(1, a)
			happen(r, a)
			r.wait(lateness)
			r.failsAs(t, text, failure.ErrIncomplete)
		})
	}
}

func TestAOneWayFailureSuggestsMoreRedundancy(t *testing.T) {
	r := newRig(t, nil)
	a := announceFile("a", 4)
	a.OneWay = true
	r.hear(1, a)
	a.Closing = true
	r.hear(1, a)
	r.wait(lateness)

	r.failsAs(t, "send again, with a higher Loss, Parity or Omega, or more Passes", failure.ErrIncomplete)
	equal(t, "reports", len(r.statuses), 0)
}

func TestATransferTooManyIsRefused(t *testing.T) {
	r := newRig(t, nil)
	for id := range wire.TransferID(3) {
		r.hear(id, announceFile(id.String(), 1))
	}

	r.failsAs(t, "refused: 2 transfers are open already; see MaxTransfers", failure.ErrRefused)
	equal(t, "sink", r.outcomes[0].Sink, nil)
	equal(t, "what the sender is told", r.lastStatus().Error, r.outcomes[0].Err.Error())
}

func TestSeveralOffersAreAmbiguous(t *testing.T) {
	r := newRig(t, func(cfg *Config) {
		cfg.Once = true
		cfg.Irreversible = true
	})
	r.hear(1, announceFile("a", 1))
	r.hear(2, announceFile("b", 1))
	r.wait(longScan)

	r.failsAs(t, "choose with Expect NAME or Sender ADDRESS", failure.ErrAmbiguous)
	equal(t, "sinks", len(r.sinks), 0)
	equal(t, "senders told", len(r.answers), 2)
}

func TestCausesStayReachable(t *testing.T) {
	t.Run("Stop", func(t *testing.T) {
		r := newRig(t, nil)
		r.hear(1, announceFile("a", 1))
		r.Stop(r.now, context.Canceled)
		r.failsAs(t, "context canceled: 1 of 1 generations missing (0)", context.Canceled)
	})
	t.Run("sink", func(t *testing.T) {
		r := newRig(t, nil)
		r.hear(1, announceFile("a", 1))
		r.sinks[0].progress = payload.Progress{Phase: payload.Failed, Err: fmt.Errorf("write a: %w", syscall.ENOSPC)}
		r.wait(0)
		r.failsAs(t, "write a", syscall.ENOSPC)
	})
	t.Run("scratch space", func(t *testing.T) {
		r := newRig(t, nil)
		a := announceFile("a", 4)
		r.shared.budget.bytes = demandOf(a).bytes()
		r.hear(1, a)
		r.sinks[0].spillErr = fmt.Errorf("spill: %w", syscall.ENOSPC)
		for g := range uint32(3) {
			r.hear(1, packet(g, 0))
		}
		r.failsAs(t, "spill", syscall.ENOSPC)
	})
}

func TestSnapshotsFollowTheState(t *testing.T) {
	r := newRig(t, nil)
	state := func() report.State { return r.Snapshots(r.now)[0].State }
	a := announceFile("a", 1)
	a.Final = true
	a.Generations = 1

	r.hear(1, a)
	equal(t, "before data", state(), report.Waiting)
	r.hear(1, packet(0, 0))
	equal(t, "after a packet", state(), report.Receiving)
	r.hear(1, packet(0, 1))
	equal(t, "with all data", state(), report.Verifying)

	r.sinks[0].progress.Phase = payload.Stale
	r.wait(0)
	equal(t, "with a new sink", state(), report.Preparing)
	equal(t, "sinks", len(r.sinks), 2)
}
