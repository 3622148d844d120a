package payload

import "io"

// Copy reads a File or Tree back from where it is being stored, by the payload's
// offsets. It stays valid when the payload gets its final name, and after its Sink
// is closed. One goroutine at a time may call it.
type Copy interface {
	io.ReaderAt
	io.Closer
}

// Tap is how a relay's sender gets a payload from the Sink that stores it. One
// goroutine at a time calls it.
type Tap interface {
	// Share hands over the Copy of a File or Tree, of which nothing can be read yet. It
	// takes the place of any earlier one. The Tap closes it.
	Share(Copy)
	// Reached says that the Copy has the payload's first n bytes. It does not block.
	Reached(n int64)
	// Pass takes the next bytes of a Stream, and does not keep b. It may wait for
	// room, until stop is closed.
	Pass(b []byte, stop <-chan struct{})
	// Cut says that a generation of a Stream in the plain form ends with the bytes
	// that have been passed. It may wait like Pass.
	Cut(stop <-chan struct{})
}
