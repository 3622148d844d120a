package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// receiveStream delivers a Stream to a folder.
func (d *delivery) receiveStream() (unchanged bool, err error) {
	info := d.request.Info
	d.setList(singleEntry(info))
	found, err := d.existing.files.lstat(0)
	switch {
	case isBadName(err):
		return false, errBadName(d.labels, info.Name)
	case errors.Is(err, fs.ErrNotExist):
		// The name is free.
	case err != nil:
		return false, err
	case d.takesFreeName():
		// The name is chosen once the stream is here.
	case found.Mode().IsRegular() && !d.overwrite:
		return true, d.compareStream(found.Size())
	default:
		if err := d.existing.mayReplace(0, found); err != nil {
			return false, err
		}
	}

	if _, err := d.enterStage(); err != nil {
		return false, err
	}
	if err := d.stageStream(); err != nil {
		d.stage.discard()
		return false, err
	}
	unchanged, err = d.commit()
	if err != nil && d.keepStream(err) {
		return false, fmt.Errorf("%w; the verified stream is kept for a week as %s/%s",
			explain(info, err), d.stage.name, dataName)
	}
	d.stage.discard()
	return unchanged, err
}

// stageStream receives a stream into the stage, and verifies it.
func (d *delivery) stageStream() error {
	d.stageSingleEntry()
	if err := d.checkSingleEntryFits(); err != nil {
		return err
	}
	if _, err := d.staged.open(0); err != nil {
		return err
	}
	// The file is written directly, since the list does not have its size until the stream ends.
	size, err := copyInOrder(d.job, d.request, d.limits, &targetOutput{target: &d.staged.openFile})
	d.list[0].Size = size
	return err
}

// keepStream leaves a verified stream in its stage after a failure to name it,
// since it cannot be sent again. It reports false if there is nothing to keep.
func (d *delivery) keepStream(commitErr error) bool {
	if _, err := d.stage.root.Lstat(dataName); err != nil || !worthKeeping(commitErr) {
		return false
	}
	// A stage without a journal would be swept at once.
	if _, err := d.stage.openJournal(0); err != nil {
		return false
	}
	d.stage.abandon()
	return true
}

// compareStream confirms that a stream is the same as the file in its place,
// or fails at the first difference.
func (d *delivery) compareStream(fileSize int64) error {
	d.list[0].Size = fileSize
	errDifferent := errDifferentExists(d.labels, d.request.Info.Name)
	streamSize, err := copyInOrder(d.job, d.request, d.limits, writerOutput{&comparingWriter{
		want:         d.existing.files,
		errDifferent: errDifferent,
		buf:          make([]byte, writeSize),
	}})
	if err != nil {
		return err
	}
	if streamSize != fileSize {
		return errDifferent
	}
	return nil
}

// comparingWriter writes nothing, and fails unless it is given the bytes of want, in order.
type comparingWriter struct {
	want         io.ReaderAt
	errDifferent error
	offset       int64
	buf          []byte
}

// Write implements io.Writer, for as many bytes as buf holds.
func (w *comparingWriter) Write(b []byte) (int, error) {
	n, _ := w.want.ReadAt(w.buf[:len(b)], w.offset) // Bytes that cannot be read count as different.
	w.offset += int64(n)
	if !bytes.Equal(w.buf[:n], b) {
		return 0, w.errDifferent
	}
	return n, nil
}
