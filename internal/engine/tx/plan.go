package tx

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// plannedStream is the length that a stream's overhead is planned for, since its own is unknown.
const plannedStream = 100 * units.GiB

// packedGrowthDivisor bounds the headers of the packed form at a sixteenth of the payload.
const packedGrowthDivisor = 16

// plan chooses the overhead of a one-way transfer, and says what it survives.
func (o OneWay) plan(c *Config, input *source.Input, s *sender.Config) error {
	r, err := o.request(c, input, s)
	if err != nil {
		return err
	}
	p, err := planWithSpool(c, input, &r)
	if errors.Is(err, deadline.ErrOutOfReach) || s.Params.K+p.Omega > deadline.MaxDeadline {
		return errOutOfReach(c, r, err)
	}
	if err != nil {
		return err
	}

	s.Omega = p.Omega
	s.Volley = p.Announcements
	s.Parity = p.Parity
	s.Repeats = p.Repeats
	s.BareRows = p.BareRows
	s.Promise = report.Promise{
		Loss:        r.Receivers[0].Loss.Mean(),
		Failure:     p.Failure,
		Parity:      float64(p.Parity.Share()),
		CleanOutage: p.CleanOutage.Duration(slotOf(s)).Seconds(),
		LossyOutage: p.LossyOutage.Duration(slotOf(s)).Seconds(),
	}
	if !p.Parity.Dealt() {
		s.Promise.Window = p.Parity.Size
	}
	return logPromise(c, s, r, p)
}

// slotOf returns the time that one packet takes.
func slotOf(s *sender.Config) time.Duration {
	return congestion.Airtime(datagramSize(s)+s.Headers, s.Rate)
}

// request describes the transfer to the model.
func (o OneWay) request(c *Config, input *source.Input, s *sender.Config) (oneway.Request, error) {
	loss := netem.Independent(defaults.OneWayLoss)
	if c.Loss != nil {
		loss = *c.Loss
	}
	receivers, err := plan.AssessGroup([]netem.Loss{loss}, o.Confidence)
	if err != nil {
		return oneway.Request{}, failure.Option(c.Labels, "{Loss}: %w", err)
	}
	r := oneway.Request{
		Params:     s.Params,
		Interleave: s.Interleave,
		Receivers:  receivers,
		Target:     o.Outage,
		Omega:      c.Omega,
		Parity:     o.Parity,
		Carousel:   o.Passes == 0,
	}

	size := s.Info.Size
	switch {
	case s.Info.Kind == payload.Stream:
		r.Reading = oneway.Live
		size = uint64(plannedStream)
	case c.Compression == pack.Always:
		r.Reading = oneway.Packed
	case !input.Seekable():
		r.Reading = oneway.InOrder
	}
	if c.Compression == pack.Always {
		// Data that does not shrink grows by its records' headers.
		size += size/packedGrowthDivisor + uint64(s.Params.PacketSize)
	}
	layout := payload.LayoutOf(s.Params)
	r.Generations = max(layout.Generations(size), 1)
	// A payload of less than one generation needs overhead for its own packets only.
	r.Params.K = max(layout.Place(size).Packets(0), 1)
	if size == 0 {
		r.Parity = new(units.Share)
	}
	return r, nil
}

// planWithSpool returns a plan whose parity the input has room for. Without room for
// a carousel's parity it makes do with the usual share, and without room for that, with windows.
func planWithSpool(c *Config, input *source.Input, r *oneway.Request) (oneway.Plan, error) {
	for {
		p, err := oneway.Make(*r)
		if err != nil || !p.Parity.Dealt() {
			return p, err
		}
		err = input.ReserveSpool(units.Size(p.Parity.Count()) * units.Size(r.Params.K*r.Params.PacketSize))
		if err == nil {
			return p, nil
		}

		consequence := "parity covers one window at a time, and outlasts only short outages"
		if r.Parity == nil && p.Share > defaults.Parity {
			consequence = "the carousel is slower for receivers that lose much"
			r.Carousel = false
		} else {
			r.Reading = oneway.InOrder
		}
		c.Log.Warn(fmt.Sprintf("%v, so %s: set TMPDIR to a folder with more room", err, consequence))
	}
}

func errOutOfReach(c *Config, r oneway.Request, cause error) error {
	o := r.Receivers[0]
	if o.Fit != nil && cause != nil {
		return failure.Option(c.Labels, "no overhead meets {Outage} %g for this trace: %w", r.Target, cause)
	}
	return failure.Option(c.Labels,
		"no overhead meets {Outage} %g at {Loss} %v: lower {K} or {Loss}, or give {Omega} and {Passes}", r.Target, o.Loss)
}

// logPromise says what the transfer survives, and how far a trace bears that out.
func logPromise(c *Config, s *sender.Config, r oneway.Request, p oneway.Plan) error {
	o := r.Receivers[0]
	condition := fmt.Sprintf("at %s loss", format.Percent(o.Loss.Mean()))
	if o.Fit != nil {
		condition = fmt.Sprintf("on the link of the trace, with %s confidence", plan.Percent(o.Confidence))
	}
	chance := fmt.Sprintf("%g", r.Target)
	if p.Failure > r.Target { // The user has pinned too small an omega for that.
		chance = format.Percent(p.Failure)
	}
	slot := slotOf(s)

	c.Log.Info(fmt.Sprintf("%s, a receiver misses any of the payload with a chance of at most %s", condition, chance),
		slog.Int("k", r.Params.K), slog.Int("omega", p.Omega), slog.String("rate", s.Rate.String()))
	c.Log.Info(p.Outlasts(slot)+p.Window(r.Params.K, slot), slog.String("parity", format.Percent(float64(p.Parity.Share()))))

	doubts, err := o.Doubts(r.Params, r.Interleave, p.Omega, r.Target/float64(r.Generations))
	for _, doubt := range doubts {
		c.Log.Warn(doubt)
	}
	return err
}
