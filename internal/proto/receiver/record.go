package receiver

import "github.com/rlncast/rlncast/internal/proto/payload"

// bothMeters tells two meters of each run.
type bothMeters [2]runMeter

func (b bothMeters) Run(lost bool, n int) {
	b[0].Run(lost, n)
	b[1].Run(lost, n)
}

// recordTo makes the measurement tell a recorder of all that it sees, unless that is nil.
func (m *measurement) recordTo(recorder payload.Recorder) {
	if recorder != nil {
		m.recorder = recorder
		m.sequence.meter = bothMeters{m.meter, recorder}
	}
}

// record tells the recorder of a first transmission that is over, if it is known to have been sent.
func (m *measurement) record(g uint32, f *firstTransmission, measured bool) {
	row := payload.FirstTransmission{
		Generation: g,
		K:          f.k,
		Deadline:   f.deadline,
		Delay:      f.delay,
		Measured:   measured,
		FirstAt:    f.firstAt,
		LastAt:     f.lastAt,
	}
	k, known := m.shape.packets(g)
	switch {
	case f.endedAt.IsZero():
		return
	case f.deadline > 0:
		if f.disturbed && !measured {
			f.replay(m.rankOnlyDecoder(g, f.k), f.k)
			row.Delay = f.delay
		}
	case measured:
		row.K = m.params.K
		row.Deadline = f.presumedDeadline
	case known && m.sendsAll && f.presumedDeadline >= m.params.K && !f.excluded:
		// Nothing arrived of a short generation, which had the same omega as its neighbours.
		row.K = k
		row.Deadline = k + f.presumedDeadline - m.params.K
	default:
		return
	}

	row.Overflowed = min(f.overflowed, row.Deadline-f.received)
	row.Lost = row.Deadline - f.received - row.Overflowed
	m.recorder.Generation(row)
}
