package store

import (
	"cmp"
	"os"
)

// maxPartialBytes bounds the memory of pages that are partly filled. A missing
// generation leaves two of them, so with 4 KiB pages this lasts for about a thousand gaps.
const maxPartialBytes = 8 << 20

// pageAligner passes only whole pages on to a block device. The kernel reads a
// page from the device before it changes a part of it, so such a part waits
// here until the rest of its page arrives.
type pageAligner struct {
	device   storage
	pageSize int64
	partial  map[int64]*partialPage // The key is the page's offset on the device.
}

type partialPage struct {
	bytes  []byte
	filled []span // These parts of bytes have been written. They are sorted and merged.
}

func newPageAligner(device storage) *pageAligner {
	return &pageAligner{
		device:   device,
		pageSize: int64(os.Getpagesize()),
		partial:  map[int64]*partialPage{},
	}
}

// WriteAt implements io.WriterAt. No byte may be written twice.
func (a *pageAligner) WriteAt(b []byte, off int64) (int, error) {
	done := 0
	for done < len(b) {
		n, err := a.writeSome(b[done:], off+int64(done))
		if err != nil {
			return done, err
		}
		done += int(n)
	}
	if int64(len(a.partial))*a.pageSize > maxPartialBytes {
		return done, a.flush()
	}
	return done, nil
}

// writeSome writes the start of b: either whole pages, or a part of one page.
func (a *pageAligner) writeSome(b []byte, off int64) (int64, error) {
	length := int64(len(b))
	inPage := off % a.pageSize
	if inPage == 0 && length >= a.pageSize {
		n := length - length%a.pageSize
		_, err := a.device.WriteAt(b[:n], off)
		return n, err
	}
	n := min(length, a.pageSize-inPage)
	return n, a.fillPage(b[:n], off)
}

// fillPage adds b to the page that it lies in, and writes that page once it is whole.
func (a *pageAligner) fillPage(b []byte, off int64) error {
	inPage := off % a.pageSize
	pageStart := off - inPage
	page := a.partial[pageStart]
	if page == nil {
		page = &partialPage{bytes: make([]byte, a.pageSize)}
		a.partial[pageStart] = page
	}

	copy(page.bytes[inPage:], b)
	page.filled = mergeSpans(append(page.filled, span{inPage, inPage + int64(len(b))}))
	if page.filled[0] != (span{0, a.pageSize}) {
		return nil
	}

	delete(a.partial, pageStart)
	_, err := a.device.WriteAt(page.bytes, pageStart)
	return err
}

// ReadAt implements io.ReaderAt.
func (a *pageAligner) ReadAt(b []byte, off int64) (int, error) {
	done := 0
	for done < len(b) {
		n, err := a.readSome(b[done:], off+int64(done))
		done += n
		if err != nil {
			return done, err
		}
	}
	return done, nil
}

// readSome reads the start of b, either from a partial page or from the device.
func (a *pageAligner) readSome(b []byte, off int64) (int, error) {
	end := off + int64(len(b))
	for pageStart := off - off%a.pageSize; pageStart < end; pageStart += a.pageSize {
		page := a.partial[pageStart]
		if page == nil {
			continue
		}
		for _, filled := range page.filled {
			from := pageStart + filled.from
			to := pageStart + filled.to
			if from <= off && off < to {
				return copy(b, page.bytes[off-pageStart:filled.to]), nil
			}
			if off < from && from < end {
				return a.device.ReadAt(b[:from-off], off)
			}
		}
	}
	return a.device.ReadAt(b, off)
}

// flush writes all the partial pages as they are, and returns the first error.
func (a *pageAligner) flush() error {
	var firstErr error
	for pageStart, page := range a.partial {
		firstErr = cmp.Or(firstErr, a.flushPage(pageStart, page))
	}
	return firstErr
}

// flushBelow is called when no more will be written below an offset. It writes the partial
// pages that end there or sooner, and returns how many bytes from the start the device then has.
func (a *pageAligner) flushBelow(end int64) (int64, error) {
	onDevice := end
	for pageStart, page := range a.partial {
		if pageStart+a.pageSize > end {
			onDevice = min(onDevice, pageStart+page.filled[0].from)
		} else if err := a.flushPage(pageStart, page); err != nil {
			return 0, err
		}
	}
	return onDevice, nil
}

func (a *pageAligner) flushPage(pageStart int64, page *partialPage) error {
	delete(a.partial, pageStart)
	var firstErr error
	for _, filled := range page.filled {
		_, err := a.device.WriteAt(page.bytes[filled.from:filled.to], pageStart+filled.from)
		firstErr = cmp.Or(firstErr, err)
	}
	return firstErr
}
