// Package store puts what a receiver decodes into a folder, onto a block device
// or into an io.Writer. It trusts nothing that a sender says, writes only
// through an os.Root, and gives a file its name only once the digest has been
// checked and the data synced. The rules and formats are in docs/payloads.md.
//
// Open chooses one of three destinations: a folder, a device or a writer. Begin
// starts a job, which the destination runs on a goroutine of its own. Generations
// reach the destination through an assembly, which writes them at their offsets
// in any order and can resume, or through a window, which puts them in order first.
//
// An assembly has an intake, and a window a framing, for each form of generation.
// In the packed form, an update first finds what an older version can supply.
//
// In a signed transfer, every generation first has to pass the job's gate.
// A relay's tap is given a Stream's bytes, and reads a File or Tree back from where it is stored.
package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/rlncast/rlncast/internal/model/parity"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Config says where transfers go. Exactly one of Dir, Device and Stdout is set.
type Config struct {
	Dir    string
	Device string
	// Stdout may be any writer. Messages call it standard output.
	Stdout io.Writer

	// Overwrite allows a transfer to replace a different file, or an earlier image on the device.
	Overwrite bool
	// MaxSize limits the bytes of one transfer.
	MaxSize units.Size
	// Decoders is how many generations of one transfer's backlog may be decoded at once. Zero means 1.
	Decoders int
	// MaxFiles limits the files, folders and links of one transfer.
	MaxFiles uint32
	Log      *slog.Logger
	// Labels names the options that messages suggest changing.
	Labels label.Set
}

// Request is a sender's offer.
type Request struct {
	Info          payload.Info
	Layout        payload.Layout
	Packed        bool      // The payload comes in the packed form.
	Afresh        bool      // An attempt has ended as Stale, so this one takes nothing from an older version.
	OneWay        bool      // The sender cannot be asked to wait or to hurry.
	Authenticated bool      // The sender has the key, so Started can be believed.
	Started       time.Time // The transfer began at this time, by the sender's clock.

	// Proofs is nil unless the transfer is signed. No generation is then stored unless it has
	// the bytes of its tag. The End, Started and all of Info but Holes must have been signed.
	Proofs payload.Proofs
	// Tap is nil unless the payload is passed on while it arrives.
	Tap payload.Tap

	// These two are valid, and are used only one way.
	Params codec.Params
	Parity parity.Layout
}

// RequestOf returns what an announcement offers, to a first attempt and without a key.
func RequestOf(a *wire.Announce) Request {
	return Request{
		Info:    payload.InfoOf(a),
		Layout:  payload.LayoutOf(a.Params),
		Packed:  a.Packed,
		OneWay:  a.OneWay,
		Started: a.Started,
		Params:  a.Params,
		Parity:  payload.ParityOf(a),
	}
}

// placement says where the generations of a File or Tree lie. The request must have been admitted.
func (r Request) placement() payload.Placement { return r.Layout.Place(r.Info.Size) }

// Sink is a payload.Sink that knows where its payload went.
type Sink interface {
	payload.Sink
	// Paths returns the absolute paths of the top-level entries, or of the
	// device, once Verified. A writer has none. A batch has those of the files that
	// it has stored, even if it has failed with ErrPartlyStored.
	Paths() []string
}

// destination is one kind of place where transfers go. Its methods may be
// called for several transfers at once.
type destination interface {
	// admit refuses a payload that this kind of destination never takes. It does not block.
	admit(payload.Info) error
	// receive stores one transfer. It returns once the payload is verified and
	// in its place, or the transfer has failed, or the job has been stopped.
	receive(Request, *job) (outcome, error)
	// scratch returns a new temporary file.
	scratch() (*os.File, error)
	// spillError says what a failure to write to a scratch file means for the transfer.
	spillError(payload.Info, error) error
	// maintain removes what old transfers have left behind, until the context ends.
	maintain(context.Context)
}

// outcome describes a transfer that succeeded.
type outcome struct {
	unchanged bool // The destination held the payload already.
	paths     []string
}

// settings is the part of a Config that every destination needs, with the defaults filled in.
type settings struct {
	overwrite bool
	limits    limits
	labels    label.Set
	log       *slog.Logger
}

// Store serves any number of transfers to one destination at once. Several
// Stores, in one process or in many, may be open on the same folder.
type Store struct {
	destination destination
	limits      limits
	decoders    int
	log         *slog.Logger

	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// Open creates Dir if it is missing, and makes sure that the destination can be written.
func Open(cfg Config) (*Store, error) {
	set := settings{
		overwrite: cfg.Overwrite,
		limits: limits{
			maxSize:  cfg.MaxSize,
			maxFiles: cmp.Or(cfg.MaxFiles, defaults.MaxFiles),
			labels:   cfg.Labels,
		},
		labels: cfg.Labels,
		log:    cmp.Or(cfg.Log, slog.New(slog.DiscardHandler)),
	}

	toFolder := cfg.Dir != ""
	toDevice := cfg.Device != ""
	toWriter := cfg.Stdout != nil
	var dest destination
	var err error
	switch {
	case toFolder && !toDevice && !toWriter:
		set.limits.maxSize = cmp.Or(cfg.MaxSize, defaults.MaxSize)
		dest, err = newFolder(cfg.Dir, set)
	case toDevice && !toFolder && !toWriter:
		dest, err = newDevice(cfg.Device, set)
	case toWriter && !toFolder && !toDevice:
		dest = newWriter(cfg.Stdout, set)
	default:
		err = errors.New("choose one destination: a folder, a device or standard output")
	}
	if err != nil {
		return nil, err
	}

	s := &Store{destination: dest, limits: set.limits, decoders: cfg.Decoders, log: set.log}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.workers.Go(func() { dest.maintain(s.ctx) })
	return s, nil
}

// Begin starts to store a transfer, and never blocks. A refusal is a Sink in
// phase Failed. The sink calls wake from another goroutine.
func (s *Store) Begin(r Request, wake func()) Sink {
	j := newJob(s.ctx, s.decoders, wake)
	j.scratch = s.destination.scratch
	j.log = s.log
	j.gate = newGate(r, wake)
	done := make(chan struct{})

	refusal := refused(s.admit(r))
	if refusal != nil {
		j.conclude(outcome{}, refusal)
	}
	s.workers.Go(func() {
		defer close(done)
		if refusal == nil {
			result, err := s.destination.receive(r, j)
			j.conclude(result, explain(r.Info, err))
		}
		wake()
	})
	return &sink{job: j, spill: newSpill(s.destination, r), done: done}
}

// admit refuses what can be refused without looking at what the destination holds.
func (s *Store) admit(r Request) error {
	if err := checkRequest(r); err != nil {
		return err
	}
	if err := s.destination.admit(r.Info); err != nil {
		return err
	}
	return s.limits.check(r)
}

// Close stops every sink, as its own Close would, and waits for them. All that
// can outlast it is one blocked Write of Config.Stdout.
func (s *Store) Close() error {
	s.cancel()
	s.workers.Wait()
	return nil
}
