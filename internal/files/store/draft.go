package store

import (
	"errors"
	"io"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/proto/payload"
)

// readSize is how much is read from disk at once to hash or compare it. Between
// two reads a job stores new arrivals, or sees that it has been stopped.
const readSize = 512 << 10

// draft is the unfinished copy of a File or Tree. It is written in any order, and
// hashed in order: from memory if the bytes come so, and else by reading them back.
// Bytes that have been hashed are never written again.
type draft struct {
	size    int64
	body    target   // A Tree has none until its manifest has arrived.
	journal *journal // It is nil if the transfer cannot be resumed.

	// Only a Tree has these.
	manifestSize int64
	holding      *holdingArea

	reused bool // Something from an earlier run, or from an older version, is in use.
	wrote  bool // This run has changed the copy.

	hash    *digest.Hasher
	readBuf []byte
}

// write puts data into the body, and hashes it if it is the next.
func (d *draft) write(data []byte, off int64) error {
	d.wrote = true
	if _, err := d.body.WriteAt(data, off); err != nil {
		return err
	}
	d.addToJournal(data, off, extendRecord)
	if off == d.hash.Size() {
		d.hash.Add(data)
	}
	return nil
}

// zero makes a run of the body zeros, without hashing them.
func (d *draft) zero(run payload.Extent) error {
	d.wrote = true
	if err := d.body.zero(run); err != nil {
		return err
	}
	if d.journal != nil {
		d.journal.addZeros(run, recordMode(run.Offset != d.manifestSize))
	}
	return nil
}

// addToJournal notes that data was written at off. The mode applies to the bytes
// after the manifest, except that no record reaches across the manifest's end.
func (d *draft) addToJournal(data []byte, off int64, mode recordMode) {
	if d.journal == nil {
		return
	}
	inManifest := min(max(d.manifestSize-off, 0), int64(len(data)))
	d.journal.add(data[:inManifest], off, extendRecord)

	off += inManifest
	if off == d.manifestSize {
		mode = startRecord
	}
	d.journal.add(data[inManifest:], off, mode)
}

// readBuffer returns memory for reading back up to n bytes.
func (d *draft) readBuffer(n int64) []byte {
	if d.readBuf == nil {
		d.readBuf = make([]byte, readSize)
	}
	return d.readBuf[:min(readSize, n)]
}

// hashFromBody hashes the next few bytes below end, which were stored out of order.
func (d *draft) hashFromBody(end int64) error {
	b := d.readBuffer(end - d.hash.Size())
	if _, err := d.body.ReadAt(b, d.hash.Size()); err != nil {
		return readBackError(err)
	}
	d.hash.Add(b)
	return nil
}

func readBackError(err error) error {
	if errors.Is(err, io.EOF) {
		return damaged("another program has cut the unfinished copy short")
	}
	return err
}
