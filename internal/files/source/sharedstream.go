package source

import (
	"io"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/label"
)

// producer starts a goroutine that writes a payload's bytes to a stream.
type producer func(*stream)

func readerProducer(r io.Reader) producer {
	return func(s *stream) { go s.run(r) }
}

// sharedStream is what a Stream and its forks have in common. The first of them to need bytes decides the form.
type sharedStream struct {
	produce producer
	window  *window
	savings savings
	// keepCuts says that in the plain form only the producer ends a short generation.
	keepCuts bool
	stream   *stream // It is nil until a form has begun.
}

func newSharedStream(produce producer, labels label.Set) *sharedStream {
	return &sharedStream{produce: produce, window: newWindow(labels)}
}

// plain returns a view as a source in the plain form, which it begins if need be.
func (s *sharedStream) plain(v *view, layout payload.Layout, wake func()) payload.Source {
	v.setOwner(wake)
	if s.stream == nil {
		s.window.layout = layout
		s.stream = newStream(s.window, &plainFiller{window: s.window})
		s.stream.untimed = s.keepCuts
		s.produce(s.stream)
	}
	return v
}

// packed returns a view as a source in the packed form.
func (s *sharedStream) packed(v *view, p Packing, wake func()) payload.Packer {
	v.setOwner(wake)
	return &packedStream{view: v, shared: s, packing: p}
}

// beginPacked begins the packed form, unless that has been done.
func (s *sharedStream) beginPacked(p Packing) {
	if s.stream == nil {
		s.window.layout = p.Layout
		s.stream = newStream(s.window, newPackedFiller(s.window, &s.savings, p))
		s.produce(s.stream)
	}
}

func (s *sharedStream) stop() {
	if s.stream != nil {
		s.stream.stop()
	}
}
