package store

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
)

// memoryTarget panics on a write beyond its end.
type memoryTarget []byte

func (m memoryTarget) ReadAt(b []byte, off int64) (int, error) {
	return bytes.NewReader(m).ReadAt(b, off)
}
func (m memoryTarget) zero(run payload.Extent) error { return writeZeros(m, run) }

func (m memoryTarget) WriteAt(b []byte, off int64) (int, error) {
	return copy(m[off:][:len(b)], b), nil
}

// updateInto returns the assembly of a packed File that takes the sample and the index too.
func updateInto(t *testing.T, body memoryTarget) *assembly {
	info := payload.Info{Kind: payload.File, Size: uint64(len(body))}
	a := newAssembly(newJob(t.Context(), 1, func() {}), Request{Info: info, Layout: small, Packed: true}, body)
	a.expectUpdate()
	return a
}

func TestIndexIsNotWantedOnceThePayloadHasCome(t *testing.T) {
	a := updateInto(t, make(memoryTarget, 100))
	a.intake.ask(a.packed.space.Index)
	must.Do(a.intake.Store(0, zerosAt(0, 100)))
	a.intake.report()
	if wants := a.job.Progress().Wants; len(wants) > 0 {
		t.Errorf("the sink wants %v", wants)
	}
}

func TestWantsAreTheFirstGaps(t *testing.T) {
	a := updateInto(t, make(memoryTarget, 1000))
	var want []payload.Extent
	for i := range 2 * payload.MaxWants {
		must.Do(a.intake.Store(0, zerosAt(uint64(3*i), 1)))
		want = append(want, payload.Extent{Offset: int64(3*i + 1), Length: 2})
	}
	a.intake.ask(a.whole())
	if got := a.job.Progress().Wants; !slices.Equal(got, want[:payload.MaxWants]) {
		t.Errorf("the sink wants %v", got)
	}
}

func TestOneGenerationCannotPassTheLimitOfRuns(t *testing.T) {
	const runs = maxRuns + 1000
	var generation []byte
	for i := range uint64(runs) {
		generation = append(generation, zerosAt(2*i+1, 1)...)
	}
	a := updateInto(t, make(memoryTarget, 2*runs))
	err := a.intake.Store(0, generation)
	if n := len(a.packed.have.Runs()); err == nil || !strings.Contains(err.Error(), "separate runs") || n > maxRuns+1 {
		t.Errorf("%d runs: %v", n, err)
	}
}

// firstArrivals is the model of a packed intake: each byte is what the first record for it says.
type firstArrivals struct {
	bytes   []byte
	arrived []bool
}

// add reports false if a record cannot be read.
func (m *firstArrivals) add(unpacker *pack.Unpacker, generation []byte) bool {
	space := payload.SpaceOf(uint64(len(m.bytes)))
	records, err := pack.Records(generation, space.All().End())
	if err != nil {
		return false
	}
	for r := range records {
		data, err := unpacker.Bytes(r)
		if err != nil {
			return false
		}
		for off := r.Offset; off < min(r.End(), space.Payload.End()); off++ {
			if m.arrived[off] {
				continue
			}
			m.arrived[off] = true
			m.bytes[off] = 0
			if data != nil {
				m.bytes[off] = data[off-r.Offset]
			}
		}
	}
	return true
}

// FuzzPackedIntake checks what any generations leave in the target, and that the digest is of those very bytes.
func FuzzPackedIntake(f *testing.F) {
	const size = 3000
	o := packFile(f, "f", mixed(1, size))
	f.Add(o.round(payload.Between(1000, size))[0], o.round(payload.Between(0, 2000))[0], o.round(o.space().All())[0])
	f.Add(zerosAt(10, 20), recordOf(pack.Raw, "overlap", 25, 7), zerosAt(0, size+payload.SampleSize+1))
	f.Add(recordOf(pack.Raw, "across", size-3, 6), zerosAt(1<<40, 1), []byte{})

	var unpacker pack.Unpacker
	f.Fuzz(func(t *testing.T, first, second, third []byte) {
		body := memoryTarget(bytes.Repeat([]byte{0xee}, size))
		model := firstArrivals{bytes: bytes.Clone(body), arrived: make([]bool, size)}
		a := updateInto(t, body)
		a.packed.unpacker = unpacker // A new decoder for each input would take most of the time.
		defer func() { unpacker = a.packed.unpacker }()

		for g, generation := range [][]byte{first, second, third} {
			err := a.intake.Store(uint32(g), generation)
			if !model.add(&a.packed.unpacker, generation) {
				return // The intake need not notice a bad frame that it has no use for.
			}
			must.Do(err)
			for a.hash.Size() < a.intake.hashLimit() {
				must.Do(a.intake.hashNext())
			}
			inOrder := slices.Index(append(model.arrived, false), false)
			if !bytes.Equal(body, model.bytes) || a.hash.Sum() != blake3.Sum256(model.bytes[:inOrder]) {
				t.Fatalf("after generation %d, the bytes or their digest are wrong", g)
			}
		}
	})
}

// countingTarget counts the bytes that it is given, and keeps none.
type countingTarget struct {
	memoryTarget
	bytes int64
}

func (c *countingTarget) zero(run payload.Extent) error {
	c.bytes += run.Length
	return nil
}

// A few bytes of records, or of an index, can stand for hours of writing.
func TestStopCutsLongWorkShort(t *testing.T) {
	const size = 1 << 40
	const step = clearStep / 4
	cases := map[string]func(in *packedIntake) error{
		"one record": func(in *packedIntake) error { return in.Store(0, zerosAt(0, size)) },
		"many records": func(in *packedIntake) error {
			var generation []byte
			for i := range uint64(100) {
				generation = append(generation, zerosAt(i*step, step)...)
			}
			return in.Store(0, generation)
		},
		"many chunks": func(in *packedIntake) (err error) {
			for i := int64(0); i < 100 && err == nil; i++ {
				err = in.addZeros(payload.Extent{Offset: i * step, Length: step})
			}
			return err
		},
	}
	for name, work := range cases {
		body := new(countingTarget)
		j := newJob(t.Context(), 1, func() {})
		j.stop()
		a := newAssembly(j, Request{Info: payload.Info{Size: size}, Layout: layout64K, Packed: true}, body)
		if err := work(a.packed); !errors.Is(err, errStopped) || body.bytes > 2*clearStep {
			t.Errorf("%s: %v after %d bytes", name, err, body.bytes)
		}
	}
}
