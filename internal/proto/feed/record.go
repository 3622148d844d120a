package feed

import (
	"net/netip"
	"slices"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

// Record is what a receiver keeps of a feed for its next run. docs/watch.md describes the keys.
type Record struct {
	ID        uint64     `json:"id,string"`
	Name      string     `json:"name"`
	Sender    netip.Addr `json:"sender"`
	HeardAt   time.Time  `json:"heard"`
	Interval  int64      `json:"interval_ms"`
	Accounted uint64     `json:"accounted"`
	Had       []Run      `json:"had,omitempty"`
}

// Records returns what a later Tracker needs to go on from here.
func (t *Tracker) Records() (records []Record) {
	for _, f := range t.feeds {
		records = append(records, Record{
			ID:        uint64(f.id),
			Name:      f.Name,
			Sender:    f.Sender,
			HeardAt:   f.HeardAt,
			Interval:  f.interval.Milliseconds(),
			Accounted: f.ledger.accounted,
			Had:       slices.Clone(f.ledger.had),
		})
	}
	return records
}

func (r Record) restore(now time.Time) *feed {
	id := wire.TransferID(r.ID)
	return &feed{
		State:      State{ID: id.String(), Name: r.Name, Sender: r.Sender, HeardAt: r.HeardAt, Sent: r.Accounted},
		id:         id,
		interval:   time.Duration(r.Interval) * time.Millisecond,
		quietSince: now,
		ledger:     ledger{accounted: r.Accounted, had: r.Had},
	}
}
