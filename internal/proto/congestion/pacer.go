package congestion

import (
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

// maxCredit is how much of a late timer's delay is made up for. It bounds the
// burst that follows a stall.
const maxCredit = 6 * time.Millisecond

// Pacer spaces batches of packets. The zero value is ready at once.
type Pacer struct{ next time.Time }

// Next returns when the next batch may go.
func (p *Pacer) Next() time.Time { return p.next }

// Charge accounts for bytes sent now.
func (p *Pacer) Charge(now time.Time, size units.Size, rate units.Rate) {
	if p.next.IsZero() {
		p.next = now
	}
	if earliest := now.Add(-maxCredit); p.next.Before(earliest) {
		p.next = earliest
	}
	p.next = p.next.Add(Airtime(size, rate))
}

// Airtime returns how long size, of less than 2 GiB, takes at rate, rounded up.
func Airtime(size units.Size, rate units.Rate) time.Duration {
	bitNanoseconds := uint64(size) * bitsPerByte * uint64(time.Second)
	return time.Duration((bitNanoseconds-1)/uint64(rate) + 1)
}
