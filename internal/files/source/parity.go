package source

import (
	"fmt"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/heap"
)

// parityLead is how many times faster than the sending the stripes are read. Their parity
// is then ready in good time, and the work is spread over half of the transfer.
const parityLead = 2

// StartWithParity is Start for a File or Tree whose generations are dealt to stripes.
// It reads the payload a second time, stripe by stripe, and keeps the parity in the
// spool, which has been reserved.
func (in *Input) StartWithParity(
	layout payload.Layout, stripes parity.Layout, wake func(),
) (payload.Source, payload.ParitySource) {
	data := newCache(layout, stripes.Generations, in.allowance(), wake)
	data.hashes = in.hashes
	loader := newLoader(data, in, layout)

	// The first generation is as long as any.
	rowLayout := payload.Layout{K: loader.placement.Packets(0), PacketSize: layout.PacketSize}
	rows := newCache(rowLayout, stripes.Count(), in.allowance(), wake)
	rows.work = data.work

	in.startWorker(data, &parityLoader{
		loader:   loader,
		stripes:  stripes,
		encoder:  parity.NewEncoder(stripes, rowLayout.K, rowLayout.PacketSize),
		rowBytes: rowLayout.Bytes(),
		spool:    in.spool,
		rows:     rows,
	})
	return data, rows
}

// parityLoader is a loader that also makes parity generations when it has time, and loads them for Get.
type parityLoader struct {
	*loader
	stripes  parity.Layout
	encoder  *parity.Encoder // It is nil once all parity is in the spool.
	rowBytes int
	spool    *spool
	rows     *cache

	encoded uint32 // This many generations have been added to their stripes.
	member  []byte // It holds the generation that is being added.
}

func (p *parityLoader) step() (busy bool, err error) {
	if busy, err := p.loader.step(); busy || err != nil {
		return busy, err
	}
	if p.encoder == nil {
		return p.loadRow()
	}
	if p.encoded >= parityLead*p.cache.asked() {
		return false, nil
	}
	return true, p.encodeNext()
}

// encodeNext adds a generation to the present stripe, and spools the stripe's rows after its last.
func (p *parityLoader) encodeNext() (err error) {
	sofar := p.encoder.Stripe()
	p.member, err = p.read(p.stripes.Member(sofar, sofar.Members), p.member)
	if err != nil {
		return err
	}
	p.encoder.Add(p.member)
	p.encoded++

	stripe := p.stripes.StripeOf(sofar.First)
	if p.encoder.Stripe() != stripe {
		return nil
	}
	if err := p.spoolRows(stripe); err != nil {
		return fmt.Errorf("cannot keep the parity in a temporary file: %w: set TMPDIR", err)
	}
	p.encoder.Reset(stripe.First + 1)
	if p.encoded == p.stripes.Generations {
		p.encoder = nil
		p.member = nil
	}
	return nil
}

// spoolRows writes each of a stripe's rows to its place in the order of sending.
func (p *parityLoader) spoolRows(stripe parity.Stripe) error {
	for number := range p.stripes.Rows {
		offset := p.offsetOf(p.stripes.Position(parity.Row{Stripe: stripe, Number: number}))
		head, tail := p.encoder.Row(number)
		if err := p.spool.write(head, offset); err != nil {
			return err
		}
		if err := p.spool.write(tail, offset+int64(len(head))); err != nil {
			return err
		}
	}
	return nil
}

func (p *parityLoader) offsetOf(position uint32) int64 { return int64(position) * int64(p.rowBytes) }

// loadRow reads the parity generation that is needed most, and reports whether there was one.
func (p *parityLoader) loadRow() (loaded bool, err error) {
	b := p.rows.claimNext()
	if b == nil {
		return false, nil
	}
	if b.data == nil {
		b.data = heap.Buffer(p.rowBytes)
	}
	if err := p.spool.read(b.data, p.offsetOf(b.generation)); err != nil {
		return false, fmt.Errorf("cannot read the parity back from its temporary file: %w", err)
	}
	p.rows.publish(b)
	return true, nil
}
