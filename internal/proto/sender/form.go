package sender

import (
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// numbering says how data packets are marked and counted. Each form counts its own
// from 0, so that a receiver does not take the packets of the other form for lost.
type numbering struct {
	packed bool
	base   uint64 // This many of the packets sent so far are counted apart: those of the other form, or parity.
}

// form is the form in which the payload is being sent. A transfer may start in the
// packed form, and fall back to the plain form once, for receivers that know no other.
type form struct {
	numbering
	info   payload.Info
	layout payload.Layout
	forms  payload.Forms

	packer payload.Packer // It is nil in the plain form.
	source payload.Source
}

func newForm(cfg Config) *form {
	f := &form{info: cfg.Info, layout: payload.LayoutOf(cfg.Params), forms: cfg.Forms, source: cfg.Source}
	if cfg.Forms != nil {
		f.packed = true
		f.packer = cfg.Forms.Packed()
		f.source = f.packer
	}
	return f
}

// content returns the rules for the payload in the present form.
func (f *form) content() content {
	switch {
	case f.info.Kind == payload.Stream:
		return streamContent{}
	case f.packed:
		return newPackedContent(f.info, f.layout, f.packer)
	}
	return newSizedContent(f.info, f.layout)
}

// fallBack changes to the plain form, after that many packets. No generation may be borrowed.
func (f *form) fallBack(sent uint64) {
	f.numbering = numbering{base: sent}
	f.packer = nil
	f.source = f.forms.Plain()
}

// translate returns a receiver's report as it counts in the present form. Of a
// report in the other form, only whether the receiver has ended is of any use.
func (f *form) translate(status wire.Status, sent uint64) wire.Status {
	if status.Packed == f.packed {
		status.Through += f.base
		if status.Heard > 0 {
			status.Heard += f.base
		}
		return status
	}
	return standBy(status, sent)
}

// standBy returns the report of a receiver that takes none of the data, after that many packets.
func standBy(status wire.Status, sent uint64) wire.Status {
	status.Heard = 0
	status.Through = sent
	status.Received = 0
	status.Overflowed = 0
	status.Needs = nil
	status.Horizon = 0
	status.Wants = nil
	status.Delays = nil
	status.MoreDelays = false
	if !ended(status.State) {
		status.State = wire.Preparing
	}
	return status
}

// fillAnnouncement is called after the transmitter has set the count of packets.
func (f *form) fillAnnouncement(a *wire.Announce) {
	a.Sent -= f.base
	if f.packed {
		a.Packed = true
		a.Holes = f.info.Holes
	}
}

// saved returns what the packed form has saved. What was not packed counts only once the transfer has succeeded.
func (f *form) saved(succeeded bool) report.Saved {
	if !f.packed {
		return report.Saved{}
	}
	saved := f.packer.Saved()
	if !succeeded {
		saved.Held = 0
	}
	return saved
}
