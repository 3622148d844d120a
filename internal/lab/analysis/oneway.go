package analysis

import (
	"fmt"
	"strconv"
	"time"

	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/units"
)

// File is a file that rlnc-tx sends one way, and what is asked of that.
type File struct {
	Size       units.Size // It has at most payload.MaxGenerations.
	PacketSize int
	Interleave int
	Slot       time.Duration
	Pace       string  // It says for people what gave the slot, such as "100 Mbit/s".
	Target     float64 // The accepted chance of failure.

	// These are left to the sender if they are nil.
	Omega  *int
	Parity *units.Share
	// Outlast is an outage of the link to plan the parity for.
	Outlast time.Duration
}

// OneWay is what omega and parity give together, in one pass.
type OneWay struct {
	Omega      int `json:"omega"`
	Interleave int `json:"interleave"`
	// Parity is the share that is sent. Rounding makes it a little more than what was asked for.
	Parity  float64 `json:"parity"`
	Stripes uint32  `json:"stripes"`
	// Packets is how many are sent for each packet of the file.
	Packets float64 `json:"packets_ratio"`
	Seconds float64 `json:"seconds"`
	// Failure bounds the chance that any receiver misses any of the file, if the link has no outage.
	Failure float64 `json:"failure"`
	// CleanOutage is the outage of the link that is outlasted at any moment if nothing else is
	// lost. LossyOutage is the same on top of the loss, with at most Target as the chance of failure.
	CleanOutage float64 `json:"outlasts_clean_seconds"`
	LossyOutage float64 `json:"outlasts_seconds"`
	Target      float64 `json:"target"`
	Slot        float64 `json:"slot_ms"`

	plan oneway.Plan
	file File
}

// OneWay plans and predicts the sending of a file as rlnc-tx does. It ignores the scenario's omega, interleave and slot.
func (s *Scenario) OneWay(f File) (*OneWay, error) {
	var err error
	if s.assessed, err = s.assess(); err != nil {
		return nil, err
	}
	r := s.request(f)
	var p oneway.Plan
	if f.Outlast > 0 {
		p, err = oneway.ForOutage(r, oneway.Packets((f.Outlast+f.Slot-1)/f.Slot))
	} else {
		p, err = oneway.Make(r)
	}
	if err != nil && p.Parity.On() {
		return nil, fmt.Errorf("%w: the most is %s; lower the rate, or send with --passes",
			err, oneway.Seconds(p.LossyOutage.Duration(f.Slot)))
	}
	if err != nil {
		return nil, err
	}

	own := float64((f.Size + units.Size(f.PacketSize) - 1) / units.Size(f.PacketSize))
	sent := own + float64(r.Generations)*float64(p.Omega) + float64(p.Parity.Count())*float64(r.Params.K+p.Omega)
	return &OneWay{
		Omega:       p.Omega,
		Interleave:  f.Interleave,
		Parity:      float64(p.Parity.Share()),
		Stripes:     p.Parity.Stripes,
		Packets:     sent / own,
		Seconds:     sent * f.Slot.Seconds(),
		Failure:     p.Failure,
		CleanOutage: p.CleanOutage.Duration(f.Slot).Seconds(),
		LossyOutage: p.LossyOutage.Duration(f.Slot).Seconds(),
		Target:      f.Target,
		Slot:        f.Slot.Seconds() * 1e3,
		plan:        p,
		file:        f,
	}, nil
}

func (s *Scenario) request(f File) oneway.Request {
	params := s.Code
	params.PacketSize = f.PacketSize
	layout := payload.LayoutOf(params)
	params.K = layout.Place(uint64(f.Size)).Packets(0)
	return oneway.Request{
		Params:      params,
		Interleave:  f.Interleave,
		Generations: layout.Generations(uint64(f.Size)),
		Receivers:   s.assessed,
		Target:      f.Target,
		Omega:       f.Omega,
		Parity:      f.Parity,
	}
}

// PlanWith returns the plan whose omega, chance of failure and flags are those of both codes.
func PlanWith(s Scenario, w *OneWay) (*Plan, error) {
	s.Omega = w.Omega
	s.Interleave = w.Interleave
	generations := s.request(w.file).Generations
	p, err := s.planAt(s.assessed, generations, w.Target)
	if err != nil {
		return nil, err
	}
	p.OneWay = w
	p.usesParity = true
	p.Failure = w.Failure
	p.FailureKind = Bound
	p.Seconds = w.Seconds
	if p.Flags != "" {
		p.Flags = fmt.Sprintf("%s --interleave %d --parity %v", p.codeFlags(), w.Interleave, w.plan.Share)
	}
	return p, nil
}

// text returns a section of an answer, under a title.
func (w *OneWay) text(title string, confidence float64) string {
	bound := "at most"
	if confidence > 0 {
		bound += ", with " + plan.Percent(confidence) + " confidence"
	}
	parity := "none"
	if layout := w.plan.Parity; layout.On() {
		parity = fmt.Sprintf("%s for each of %s", format.Count(layout.Rows, "generation"), format.Count(int(layout.Stripes), "stripe"))
	}
	heading := fmt.Sprintf("\n%s, at %s and an interleave of %d\n", title, w.file.Pace, w.Interleave)
	return heading + format.Table("lrl", [][]string{
		{"omega", strconv.Itoa(w.Omega)},
		{"parity", format.Percent(w.Parity), parity},
		{"packets sent", format.Digits(w.Packets, 4), "for each packet of the file"},
		{"time to send", format.Digits(w.Seconds, 3) + " s"},
		{"chance of failure", format.Percent(w.Failure), bound},
		{"outlasts an outage of", oneway.Seconds(w.plan.CleanOutage.Duration(w.file.Slot)), "at any moment, on a clean link"},
		{"  on top of the loss", oneway.Seconds(w.plan.LossyOutage.Duration(w.file.Slot)),
			"but for a chance of " + format.Percent(w.Target)},
	})
}
