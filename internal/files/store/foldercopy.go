package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/rlncast/rlncast/internal/files/manifest"
)

// maxHeldOpen is as many files as a batch has, and bounds the handles that a stranger's larger one takes.
const maxHeldOpen = 1000

var errNotStored = errors.New("it has not been stored")

// folderCopy is the payload.Copy of a File or Tree in a folder. It finds each file in the
// stage or under its final name, and the delivery tells it when a final name can be trusted.
// Those methods do nothing if the folderCopy is nil.
type folderCopy struct {
	manifest []byte // It is empty for a File.
	list     manifest.List

	mu     sync.Mutex   // It guards the fields below.
	staged *entryOpener // It is nil once no file is left in the stage.
	final  *entryOpener
	kept   keptFiles
	placed []bool // From the commit on, it says which files are under their final names if not in the stage.
	// heldOpen has the files that a batch has not stored, which have no name once the stage is gone.
	heldOpen map[int]*os.File

	file      *os.File // It is the file that was read last, or nil.
	fileEntry int
}

// keep says which files an update leaves in place. The stage may have empty ones of their names.
func (c *folderCopy) keep(kept keptFiles) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.kept = kept
}

// expectCommit is called before the first file leaves the stage.
func (c *folderCopy) expectCommit(states []entryState) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.placed = make([]bool, len(states))
	for i, e := range c.list {
		inPlacedFolder := e.Parent == manifest.Top || c.placed[e.Parent]
		c.placed[i] = inPlacedFolder && states[i] != passedOver
	}
	if len(c.manifest) == 0 {
		c.pinFile(states[0])
	}
}

// pinFile opens a File for good, whatever becomes of its name and mode.
func (c *folderCopy) pinFile(state entryState) {
	if !state.changes() { // A handle on the staged twin would keep its room on the disk.
		c.closeFile()
		c.leaveStage()
	}
	_, _ = c.open(0) // The next read reports a failure.
}

func (c *folderCopy) leaveStage() {
	c.staged.close()
	c.staged = nil
}

// endCommit is called before the stage is given up. After a failure, a final name may still be an older version's.
func (c *folderCopy) endCommit(err error) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		c.placed = nil
		return
	}
	c.holdUnplacedFiles()
	c.leaveStage()
}

// holdUnplacedFiles opens the files that a batch has passed over, since receivers behind a relay may have room for them.
func (c *folderCopy) holdUnplacedFiles() {
	c.heldOpen = map[int]*os.File{}
	for i, e := range c.list {
		if c.placed[i] || e.Size == 0 || len(c.heldOpen) == maxHeldOpen {
			continue
		}
		if f, err := c.find(i); err == nil { // Otherwise a read reports the failure.
			c.heldOpen[i] = f
		}
	}
}

// ReadAt implements io.ReaderAt.
func (c *folderCopy) ReadAt(b []byte, off int64) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	manifestSize := int64(len(c.manifest))
	done := copy(b, c.manifest[min(off, manifestSize):])
	if done == len(b) {
		return done, nil
	}
	for piece := range c.list.Pieces(b[done:], off+int64(done)-manifestSize) {
		if err := c.read(piece); err != nil {
			return done, fmt.Errorf("cannot read %q back: %w", c.list.Path(piece.Entry), withoutPaths(err))
		}
		done += len(piece.Bytes)
	}
	if done < len(b) {
		return done, io.EOF
	}
	return done, nil
}

func (c *folderCopy) read(piece manifest.Piece) error {
	f, err := c.open(piece.Entry)
	if err != nil {
		return err
	}
	n, err := f.ReadAt(piece.Bytes, piece.Offset)
	unfinished := c.placed == nil && !c.kept.has(piece.Entry)
	if errors.Is(err, io.EOF) && unfinished {
		clear(piece.Bytes[n:]) // A sparse file is only as long as its last write.
		return nil
	}
	return err
}

// open returns the file of entry i, valid until the next call.
func (c *folderCopy) open(i int) (*os.File, error) {
	if f := c.heldOpen[i]; f != nil {
		return f, nil
	}
	if c.file != nil && c.fileEntry == i {
		return c.file, nil
	}
	c.closeFile()
	f, err := c.find(i)
	if err != nil {
		return nil, err
	}
	c.file = f
	c.fileEntry = i
	return f, nil
}

// find looks in the stage first, so that it cannot miss a file that is being renamed.
func (c *folderCopy) find(i int) (*os.File, error) {
	if c.kept.has(i) {
		return c.final.open(i)
	}
	err := errNotStored
	if c.staged != nil {
		var f *os.File
		if f, err = c.staged.open(i); err == nil {
			return f, nil
		}
	}
	if c.placed == nil || !c.placed[i] {
		return nil, err
	}
	return c.final.open(i)
}

func (c *folderCopy) closeFile() {
	if c.file != nil {
		_ = c.file.Close() // It has only been read.
		c.file = nil
	}
}

// Close implements io.Closer.
func (c *folderCopy) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closeFile()
	for _, f := range c.heldOpen {
		_ = f.Close() // It has only been read.
	}
	c.heldOpen = nil
	c.staged.close()
	c.final.close()
	return nil
}
