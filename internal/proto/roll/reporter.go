package roll

import (
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxRollBytes is the most bytes of rows in a roll, which then fits any path. One row is shorter.
	maxRollBytes = 1100
	// newsGap lets the news of a few receivers gather in one roll.
	newsGap = 10 * time.Millisecond

	// An unanswered roll is repeated after two round trips and minRetry, and then less often, up to maxRetry.
	minRetry = 10 * time.Millisecond
	maxRetry = 500 * time.Millisecond
	// maxRoundTrip keeps an outage from being taken for a long path.
	maxRoundTrip = time.Second
	// roundTripGrowthDivisor lets a repeated roll raise the round trip by half.
	roundTripGrowthDivisor = 2

	// Progress is sent in the background. It takes refreshBytes for each of the sender's
	// report intervals, which is a twentieth of what the relay's own reports take.
	refreshBytes = 7
	// minRefreshGap is often enough for a progress bar.
	minRefreshGap = 400 * time.Millisecond
)

// entry is one row at the relay.
type entry struct {
	machine    machine
	row        wire.Row // This is how the receiver stands.
	told       wire.Row // This is the latest that went into a roll.
	introduced bool
	seenIn     int // The table of this number had the receiver.
}

// isNews reports whether the sender's count or verdict depends on what it has not been told.
func (e *entry) isNews() bool {
	if !e.introduced {
		return true
	}
	atRest := e.row.State >= wire.RowVerified || e.told.State >= wire.RowVerified
	return atRest && e.row != e.told
}

// Reporter turns a relay's tables into rolls, one at a time. The zero value has no rows.
type Reporter struct {
	entries []entry
	indexes map[machine][]int
	tables  int  // This many tables have been given to Update.
	mayHave bool // There may be news.

	roll        wire.Roll
	inFlight    bool // The roll awaits its receipt.
	firstSentAt time.Time
	sentAt      time.Time
	repeats     int
	roundTrip   time.Duration

	refreshedAt time.Time
	refreshSize int // The latest refresh had this many bytes of rows.
	refreshFrom int // The next refresh starts with this entry.
}

// Update takes in the relay's table as it stands.
func (r *Reporter) Update(table []report.Peer) {
	r.tables++
	r.mayHave = true
	for i := range table {
		index := r.indexFor(machineOf(&table[i]))
		r.entries[index].seenIn = r.tables
		r.entries[index].row = figuresOf(index, &table[i])
	}
	for index := range r.entries {
		if e := &r.entries[index]; e.seenIn != r.tables {
			e.row = wire.Row{Index: uint32(index), State: wire.RowGone}
		}
	}
}

// indexFor returns the first entry of a machine that the present table has not used yet.
func (r *Reporter) indexFor(m machine) int {
	for _, index := range r.indexes[m] {
		if r.entries[index].seenIn != r.tables {
			return index
		}
	}
	if r.indexes == nil {
		r.indexes = map[machine][]int{}
	}
	r.indexes[m] = append(r.indexes[m], len(r.entries))
	r.entries = append(r.entries, entry{machine: m})
	return len(r.entries) - 1
}

// Restart makes all rows news again, for a new session.
func (r *Reporter) Restart() {
	*r = Reporter{entries: r.entries, indexes: r.indexes, tables: r.tables, mayHave: true}
	for i := range r.entries {
		r.entries[i].introduced = false
	}
}

// Heard takes in the serial of the latest roll that the sender has.
func (r *Reporter) Heard(now time.Time, serial uint64) {
	if !r.inFlight || serial != r.roll.Serial {
		return
	}
	r.inFlight = false
	roundTrip := min(now.Sub(r.firstSentAt), maxRoundTrip)
	if r.repeats > 0 && r.roundTrip > 0 {
		// The repeats may be due to loss or to a longer path, so this is only an upper bound.
		roundTrip = min(roundTrip, r.roundTrip+r.roundTrip/roundTripGrowthDivisor)
	}
	r.roundTrip = roundTrip
}

// Settled reports whether the sender has all news, as of the last Poll.
func (r *Reporter) Settled() bool { return !r.inFlight && !r.mayHave }

// Poll returns the roll to send now, or nil, and when to call again. The roll lacks
// its session, and is valid until the next call. The sender wants a report every interval.
func (r *Reporter) Poll(now time.Time, interval time.Duration) (*wire.Roll, time.Time) {
	if r.inFlight {
		if now.Before(r.retryAt()) {
			return nil, r.retryAt()
		}
		r.repeats++
		r.sentAt = now
		return &r.roll, r.retryAt()
	}
	if earliest := r.sentAt.Add(newsGap); now.Before(earliest) {
		return nil, earliest
	}

	r.roll.Rows = r.roll.Rows[:0]
	if r.mayHave {
		r.gather(0, (*entry).isNews)
		r.mayHave = len(r.roll.Rows) > 0
	}
	if len(r.roll.Rows) == 0 && !now.Before(r.refreshAt(interval)) {
		r.refresh(now)
	}
	if len(r.roll.Rows) == 0 {
		return nil, r.refreshAt(interval)
	}
	r.roll.Serial++
	r.inFlight = true
	r.repeats = 0
	r.firstSentAt = now
	r.sentAt = now
	return &r.roll, r.retryAt()
}

func (r *Reporter) retryAt() time.Time {
	wait := 2*r.roundTrip + min(minRetry*time.Duration(r.repeats+1), maxRetry)
	return r.sentAt.Add(wait)
}

// refreshAt returns when the latest refresh is paid for. The interval is the present one,
// since that of a sender which still waits for thousands of receivers is far longer.
func (r *Reporter) refreshAt(interval time.Duration) time.Time {
	gap := interval * time.Duration(r.refreshSize/refreshBytes)
	return r.refreshedAt.Add(max(gap, minRefreshGap))
}

// refresh fills the roll with the next rows whose figures have moved.
func (r *Reporter) refresh(now time.Time) {
	r.refreshSize, r.refreshFrom = r.gather(r.refreshFrom, func(e *entry) bool { return e.row != e.told })
	r.refreshedAt = now
}

// gather fills the roll with the wanted rows, going round from an entry. It returns their size, and where it stopped.
func (r *Reporter) gather(from int, wanted func(*entry) bool) (size, next int) {
	var previous wire.Row
	for step := range r.entries {
		index := (from + step) % len(r.entries)
		e := &r.entries[index]
		if !wanted(e) {
			continue
		}
		row := e.row
		if !e.introduced {
			introduce(&row, e.machine)
		}
		rowSize := row.SizeAfter(&previous)
		if size+rowSize > maxRollBytes || len(r.roll.Rows) == wire.MaxRows {
			return size, index
		}
		size += rowSize
		previous = row
		r.roll.Rows = append(r.roll.Rows, row)
		e.told = e.row
		e.introduced = true
	}
	return size, from
}
