package oneway

import (
	"bytes"
	"cmp"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/internal/model/oneway"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// patience is the longest real time that a test waits for a source or a store.
const patience = time.Minute

var (
	epoch   = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	discard = slog.New(slog.DiscardHandler)
)

// code returns a systematic code of the shortest packets, which cost a test least.
func code(k int) codec.Params {
	return codec.Params{Code: codec.Systematic, Field: gf.GF256, K: k, PacketSize: payload.MinPacketSize, Seed: 1}
}

// request returns a request with the sender's defaults.
func request(params codec.Params, generations uint64, loss float64) oneway.Request {
	return oneway.Request{
		Params:      params,
		Interleave:  8,
		Generations: generations,
		Receivers:   must.Get(plan.AssessGroup([]netem.Loss{netem.Independent(loss)}, plan.DefaultConfidence)),
		Target:      1e-6,
	}
}

// payloadFor returns bytes that fill a request's generations, but for some of the last.
func payloadFor(r oneway.Request) []byte {
	full := r.Params.K * r.Params.PacketSize
	return sample.Bytes(r.Generations, int(r.Generations)*full-full/3)
}

func writeFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "image")
	must.Do(os.WriteFile(path, data, 0o600))
	return path
}

// sent is a message, and how many packets of data and parity were sent before it.
type sent struct {
	message  wire.Message
	position int
}

func (s sent) isPacket() bool {
	_, announcement := s.message.(*wire.Announce)
	return !announcement
}

// recording is all that a sender has sent.
type recording struct {
	id       wire.TransferID
	plan     oneway.Plan
	messages []sent
	packets  int
	report   report.Sender
	// hurried keeps the receiver from finding that the sender has paused, and stops it once its store is at rest.
	hurried bool
}

// studio makes recordings of a sender.
type studio struct {
	request oneway.Request
	passes  int // Zero means one.
	packets int // If set, the recording ends after so many.
	id      wire.TransferID
}

// recordFile records the sending of what payloadFor returns, from a file or as a stream.
func (s studio) recordFile(t *testing.T) *recording {
	data := payloadFor(s.request)
	if s.request.Reading == oneway.Live {
		return s.record(t, must.Get(source.OpenReader(bytes.NewReader(data), source.Options{Name: "image"})))
	}
	return s.recordPath(t, writeFile(t, data))
}

func (s studio) recordPath(t *testing.T, path string) *recording {
	return s.record(t, must.Get(source.Open([]string{path}, source.Options{})))
}

func (s studio) record(t *testing.T, input *source.Input) *recording {
	defer input.Close()
	rec := &recording{id: cmp.Or(s.id, 1), plan: must.Get(oneway.Make(s.request))}
	news := make(chan struct{}, 1)
	cfg := s.settings(rec, input, signal(news))
	machine := must.Get(sender.New(cfg, epoch))
	machine.Hurry()

	// In real time, so small a file is hashed during the opening announcements.
	giveUp := time.Now().Add(patience)
	for known := s.request.Reading >= oneway.Packed; !known; _, known = cfg.Source.End() {
		await(t, news, giveUp)
	}

	opener := wire.NewOpener(nil)
	for now := epoch; !machine.Done() && rec.packets < cmp.Or(s.packets, math.MaxInt); {
		batch, wake := machine.Poll(now)
		if batch.Size > 0 {
			rec.add(opener, batch)
		} else if machine.Engaged() && !machine.Closing() && wake.Sub(now) > time.Millisecond {
			// The sender waits for its source, and no virtual time passes meanwhile.
			await(t, news, giveUp)
			continue
		}
		now = wake
	}
	must.Do(machine.Err())
	rec.report = machine.Report(epoch)
	return rec
}

func (s studio) settings(rec *recording, input *source.Input, wake func()) sender.Config {
	cfg := sender.Config{
		ID:         rec.id,
		Sealer:     wire.NewSealer(nil, rec.id, 1),
		Info:       input.Info(),
		Params:     s.request.Params,
		Interleave: s.request.Interleave,
		Omega:      rec.plan.Omega,
		Rate:       units.Gbit,
		OneWay:     true,
		Passes:     cmp.Or(s.passes, 1),
		Parity:     rec.plan.Parity,
		Repeats:    rec.plan.Repeats,
		BareRows:   rec.plan.BareRows,
		Log:        discard,
	}
	if s.request.Carousel {
		cfg.Passes = 0
	}

	layout := payload.LayoutOf(cfg.Params)
	switch {
	case cfg.Parity.Dealt():
		must.Do(input.ReserveSpool(units.Size(int(cfg.Parity.Count()) * layout.Bytes())))
		cfg.Source, cfg.ParitySource = input.StartWithParity(layout, cfg.Parity, wake)
	case s.request.Reading == oneway.Packed:
		packing := source.Packing{Layout: layout, Compression: pack.Always, Interleave: cfg.Interleave, OneRound: true}
		cfg.Forms = input.Forms(packing, wake)
	default:
		cfg.Source = input.Start(layout, wake)
	}
	return cfg
}

func (rec *recording) add(opener *wire.Opener, batch sender.Batch) {
	for datagram := range slices.Chunk(bytes.Clone(batch.Bytes), batch.Size) {
		_, m, err := opener.Open(datagram)
		must.Do(err)
		s := sent{position: rec.packets}
		switch m := m.(type) {
		case *wire.Announce:
			s.message = new(*m)
		case *wire.Data:
			s.message = new(*m)
			rec.packets++
		case *wire.Parity:
			s.message = new(*m)
			rec.packets++
		}
		rec.messages = append(rec.messages, s)
	}
}

// signal returns a function that puts a value into a channel that has room for one.
func signal(news chan struct{}) func() {
	return func() {
		select {
		case news <- struct{}{}:
		default:
		}
	}
}

// await returns after some news, or after a moment, since not all progress is news.
func await(t *testing.T, news chan struct{}, giveUp time.Time) {
	if time.Now().After(giveUp) {
		t.Fatal("nothing has happened for too long")
	}
	select {
	case <-news:
	case <-time.After(200 * time.Microsecond):
	}
}
