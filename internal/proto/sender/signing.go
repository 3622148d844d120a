package sender

import (
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/wire"
)

// signing holds the proofs of a signed transfer. All methods may be called on nil, which stands for an unsigned one.
type signing struct {
	cfg Config
	// own has the proofs of the generations that are being sent.
	own *proofQueue
	// plain has those of the plain form while the packed one is being sent. It is nil until a relay asks for one.
	plain      *proofQueue
	closePlain func()
}

func newSigning(cfg Config, s *schedule) *signing {
	if cfg.Notary == nil {
		return nil
	}
	return &signing{cfg: cfg, own: newProofQueue(cfg, s)}
}

// queues yields the queues that there are.
func (s *signing) queues(yield func(*proofQueue) bool) {
	if s != nil && yield(s.own) && s.plain != nil {
		yield(s.plain)
	}
}

// request queues the proofs that a report asks for.
func (s *signing) request(status *wire.Status) {
	if s == nil {
		return
	}
	sending := s.own.schedule
	if status.Packed == sending.packed {
		s.own.request(status.Unproven)
	}
	switch {
	case len(status.ToPassOn) == 0 || sending.info.Kind == payload.Stream:
	case !sending.packed:
		s.own.request(status.ToPassOn)
	case s.cfg.ReadPlain != nil:
		s.startPlain()
		s.plain.request(status.ToPassOn)
	}
}

// startPlain makes the queue of the plain form, unless it is there. Its schedule sends nothing, and only lends generations.
func (s *signing) startPlain() {
	if s.plain != nil {
		return
	}
	reading := s.cfg.ReadPlain()
	cfg := s.cfg
	cfg.Forms = nil
	cfg.Source = reading.Source
	s.plain = newProofQueue(cfg, newSchedule(cfg, newForm(cfg), 1))
	s.closePlain = reading.Close
}

// close ends the second reading of the payload, if there is one.
func (s *signing) close() {
	if s != nil && s.plain != nil {
		s.closePlain()
		s.plain = nil
	}
}

// noteBlock is shown each block, even an empty one, after that many packets.
func (s *signing) noteBlock(block []segment, sent uint64) {
	if s != nil {
		s.own.noteBlock(block, sent)
	}
}

// finishBlock is called before a block is given back to the source.
func (s *signing) finishBlock() {
	if s != nil {
		s.own.finishBlock()
	}
}

// unsent reports whether any proof of the generations that have been sent is still to go.
func (s *signing) unsent() bool { return s != nil && !s.own.empty() }

// work does a little hashing.
func (s *signing) work() {
	for q := range s.queues {
		q.work()
	}
}

// send returns a proof if one is due.
func (s *signing) send(now time.Time, t *transmitter) Batch {
	for q := range s.queues {
		if batch := q.send(now, t); !batch.empty() {
			return batch
		}
	}
	return Batch{}
}

// wakeBy returns when there is next work, or latest if that is earlier.
func (s *signing) wakeBy(latest time.Time, t *transmitter) time.Time {
	for q := range s.queues {
		latest = q.wakeBy(latest, t)
	}
	return latest
}
