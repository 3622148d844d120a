package sender

import (
	"math"
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/proof"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// feedbackCopies of a proof leave few receivers to ask for it, at any usual loss.
	feedbackCopies = 3

	// One way, a proof is sent so often that the planned loss takes every copy with a
	// chance of at most proofOutage. The least number is for links that are worse than planned.
	proofOutage     = 1e-10
	minOneWayCopies = 8
	maxOneWayCopies = 64

	// maxProofJobs bounds the queue. With feedback, receivers ask again for what finds no room.
	maxProofJobs = 64
	// maxAsked is the most generations of one request that are heeded.
	maxAsked = 1024
	// idleProofGap spreads the copies that are left when the data pauses over a burst of loss.
	idleProofGap = 2 * time.Millisecond
)

// proofJob is a range of generations whose proofs are to be sent, some number of times.
type proofJob struct {
	payload.Range
	next   uint32 // The present copy goes on with the proof of this generation.
	copies int
	dueAt  float64 // The next proof is due once this many packets have been sent.
	gap    float64 // This many packets lie between two proofs. It may be less than 1.
	// inBlock says that the generations are borrowed for the present block.
	inBlock bool
	// asked says that a receiver has asked for the proofs, so that they may take only a share of the rate.
	// All others keep pace with their data, however small the generations are.
	asked bool
}

// proofQueue makes the proofs of a signed transfer, and spreads them among the packets
// of their generations. A receiver that gets a generation then most likely has its proof.
type proofQueue struct {
	cfg      Config
	schedule *schedule
	copies   int
	perProof int // A proof covers this many generations of a full block.

	prover proof.Prover
	packed bool // The prover is that of the packed form.

	jobs        []proofJob
	afterParity bool      // The latest block was one of parity.
	busy        bool      // There is more to hash at once.
	notBefore   time.Time // Only proofs that keep pace with the data are sent before then.
}

func newProofQueue(cfg Config, s *schedule) *proofQueue {
	q := &proofQueue{cfg: cfg, schedule: s, copies: feedbackCopies}
	q.perProof = min(cfg.Interleave, proof.MostTags(cfg.Params.PacketSize))
	if cfg.OneWay {
		needed := math.Ceil(math.Log(proofOutage) / math.Log(min(cfg.Promise.Loss, maxPlannedLoss)))
		q.copies = min(max(int(needed), minOneWayCopies), maxOneWayCopies)
	}
	q.takeProver()
	return q
}

// takeProver starts afresh in the schedule's present form.
func (q *proofQueue) takeProver() {
	q.packed = q.schedule.packed
	q.prover = q.cfg.Notary.Prover(q.cfg.ID, q.packed, q.schedule.source)
	q.jobs = q.jobs[:0]
}

func (q *proofQueue) empty() bool { return len(q.jobs) == 0 }

// noteBlock is shown each block, even an empty one, after that many packets.
func (q *proofQueue) noteBlock(block []segment, sent uint64) {
	if q.packed != q.schedule.packed {
		q.takeProver()
	}
	if len(block) == 0 {
		return
	}
	isParity := block[0].purpose() == forParity
	switch {
	case !isParity:
		q.noteData(block, sent)
	case !q.afterParity:
		q.noteParity(block[0].row, sent)
	}
	q.afterParity = isParity
}

// noteData queues each run of generations that a receiver could get from this block alone.
func (q *proofQueue) noteData(block []segment, sent uint64) {
	packets := 0
	for _, seg := range block {
		packets += seg.count
	}
	var run payload.Range
	queueRun := func() {
		if run.From < run.To && (q.cfg.OneWay || len(q.jobs) < maxProofJobs) {
			job := q.spread(run, sent, packets)
			job.inBlock = true
			q.jobs = append(q.jobs, job)
		}
	}
	for _, seg := range block {
		switch {
		case seg.count < seg.k:
		case seg.generation == run.To:
			run.To++
		default:
			queueRun()
			run = payload.Range{From: seg.generation, To: seg.generation + 1}
		}
	}
	queueRun()
}

// noteParity repeats the proofs of all that the coming parity can mend, since an
// outage that takes a generation takes its proofs too.
func (q *proofQueue) noteParity(first parity.Row, sent uint64) {
	layout := q.cfg.Parity
	mendable := payload.Range{From: first.First, To: first.First + uint32(first.Members)}
	rows := layout.RowsFor(uint32(first.Members))
	if layout.Dealt() {
		mendable = payload.Range{To: layout.Generations}
		rows = int(layout.Count())
	}
	q.jobs = append(q.jobs, q.spread(mendable, sent, rows*q.cfg.Params.K))
}

// spread returns a job that starts after that many packets, and sends all its copies within span more.
func (q *proofQueue) spread(r payload.Range, sent uint64, span int) proofJob {
	proofs := (int(r.To-r.From) + q.perProof - 1) / q.perProof
	gap := float64(span) / float64(proofs*q.copies)
	return proofJob{Range: r, next: r.From, copies: q.copies, dueAt: float64(sent), gap: gap}
}

// request queues what a receiver asks for, unless that is on its way.
func (q *proofQueue) request(spans []wire.Span) {
	s := q.schedule
	end := s.cursor
	if !s.packed && s.info.Kind != payload.Stream {
		end = s.size.generations // A relay that has the payload already needs the proofs of what is never sent.
	}
	for _, span := range spans {
		r := payload.Range{From: max(span.From, s.floor), To: min(span.From+min(span.Count, maxAsked), end)}
		queued := slices.ContainsFunc(q.jobs, func(j proofJob) bool { return j.From <= r.From && r.From < j.To })
		if r.From < r.To && !queued && len(q.jobs) < maxProofJobs {
			q.jobs = append(q.jobs, proofJob{Range: r, next: r.From, copies: 1, asked: true})
		}
	}
}

// work hashes at most one generation, so that no packet waits long.
func (q *proofQueue) work() {
	q.busy = false
	q.jobs = slices.DeleteFunc(q.jobs, func(j proofJob) bool {
		return j.next < q.schedule.floor && q.prover.Find(j.next) == nil // The stream has moved on.
	})
	for i := range q.jobs {
		j := &q.jobs[i]
		if q.prover.Find(j.next) == nil && q.prover.Work(payload.Range{From: j.next, To: j.To}) {
			q.busy = true
			return
		}
	}
}

// finishBlock makes the proofs of a block that is about to be given back, since a stream does not keep it.
func (q *proofQueue) finishBlock() {
	for i := range q.jobs {
		j := &q.jobs[i]
		for g := j.From; j.inBlock && g < j.To; {
			if found := q.prover.Find(g); found != nil {
				g = found.End()
			} else if !q.prover.Work(payload.Range{From: g, To: j.To}) {
				break
			}
		}
		j.inBlock = false
	}
}

// sendableAt returns when a job may send its next proof. It reports false if that has to wait for more data.
func (q *proofQueue) sendableAt(j *proofJob, t *transmitter) (time.Time, bool) {
	due := j.due(t)
	if due && !j.asked {
		return time.Time{}, true
	}
	return q.notBefore, due || t.idle()
}

// send returns a proof if one is due.
func (q *proofQueue) send(now time.Time, t *transmitter) Batch {
	for i := range q.jobs {
		j := &q.jobs[i]
		if at, sendable := q.sendableAt(j, t); !sendable || now.Before(at) {
			continue
		}
		found := q.prover.Find(j.next)
		if found == nil {
			continue
		}
		batch, notBefore := t.sendControl(now, found)
		switch {
		case j.asked:
			q.notBefore = notBefore
		case !j.due(t):
			q.notBefore = later(notBefore, now.Add(idleProofGap))
		}
		if j.advance(found.End()) {
			q.jobs = slices.Delete(q.jobs, i, i+1)
		}
		return batch
	}
	return Batch{}
}

// due reports whether the packets that come before the job's next proof have been sent.
func (j *proofJob) due(t *transmitter) bool { return j.dueAt <= float64(t.packets()) }

// advance moves the job past a proof that has been sent, and reports whether that was its last.
func (j *proofJob) advance(proofEnd uint32) (over bool) {
	j.next = proofEnd
	j.dueAt += j.gap
	if j.next >= j.To {
		j.next = j.From
		j.copies--
	}
	return j.copies == 0
}

// wakeBy returns when the queue next has work, or latest if that is earlier.
func (q *proofQueue) wakeBy(latest time.Time, t *transmitter) time.Time {
	if q.busy {
		return time.Time{}
	}
	for i := range q.jobs {
		j := &q.jobs[i]
		if at, sendable := q.sendableAt(j, t); sendable && q.prover.Find(j.next) != nil {
			latest = earlier(latest, at)
		}
	}
	return latest
}
