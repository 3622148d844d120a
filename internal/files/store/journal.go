package store

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"sync"

	"github.com/rlncast/rlncast/internal/files/zeros"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/pkg/crc32c"
)

// The journal's format is in docs/payloads.md.
const (
	journalMagic      = "RLNJ"
	journalVersion    = 1
	journalHeaderSize = 4 + 4 + 8 // It holds the magic, the version and the payload's size.
	recordSize        = 8 + 4 + 4 // It holds an offset, a length and a checksum.
	// maxRecordLength bounds the buffer that checks a record, and what one bad byte makes a receiver fetch again.
	maxRecordLength = 1 << 20
)

// record says that some bytes of the payload were written.
type record struct {
	offset   int64
	length   uint32 // It is from 1 to maxRecordLength.
	checksum uint32
}

func parseRecord(b [recordSize]byte) record {
	return record{
		offset:   int64(min(binary.BigEndian.Uint64(b[:]), math.MaxInt64)),
		length:   binary.BigEndian.Uint32(b[8:]),
		checksum: binary.BigEndian.Uint32(b[12:]),
	}
}

func (r record) appendTo(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(r.offset))
	b = binary.BigEndian.AppendUint32(b, r.length)
	return binary.BigEndian.AppendUint32(b, r.checksum)
}

func (r record) end() int64 { return r.offset + int64(r.length) }

// matches reads the record's bytes into b, and reports whether they have its checksum.
func (r record) matches(from io.ReaderAt, b []byte) bool {
	n, _ := from.ReadAt(b, r.offset) // Bytes that cannot be read are fetched again.
	return n == len(b) && crc32c.Checksum(b) == r.checksum
}

// journal lists what a transfer has written. It is never synced, and proves
// nothing: a record counts only if the bytes on disk have its checksum.
type journal struct {
	file        *os.File
	fileSize    int64
	payloadSize int64
	pending     []record // These records have not been written to the file yet.
	writeBuf    []byte
}

// openJournal takes over f, and empties it unless it is a journal of this
// version for a payload of this size.
func openJournal(f *os.File, payloadSize int64) (*journal, error) {
	j := &journal{file: f, fileSize: journalHeaderSize, payloadSize: payloadSize}
	want := binary.BigEndian.AppendUint32([]byte(journalMagic), journalVersion)
	want = binary.BigEndian.AppendUint64(want, uint64(payloadSize))

	header := make([]byte, journalHeaderSize)
	if _, err := f.ReadAt(header, 0); err == nil && bytes.Equal(header, want) {
		size, err := f.Seek(0, io.SeekEnd)
		torn := (size - journalHeaderSize) % recordSize // A crash may have cut the last record short.
		j.fileSize = size - torn
		return j, err
	}

	if err := f.Truncate(0); err != nil {
		return nil, err
	}
	_, err := f.WriteAt(want, 0)
	return j, err
}

func (j *journal) empty() bool { return j.fileSize == journalHeaderSize }

// each calls visit for every record that lies within the payload.
func (j *journal) each(visit func(record) error) error {
	in := bufio.NewReader(io.NewSectionReader(j.file, journalHeaderSize, j.fileSize-journalHeaderSize))
	var b [recordSize]byte
	for {
		_, err := io.ReadFull(in, b[:])
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}

		r := parseRecord(b)
		if r.length == 0 || r.length > maxRecordLength || r.offset > j.payloadSize-int64(r.length) {
			continue
		}
		if err := visit(r); err != nil {
			return err
		}
	}
}

// recordMode says whether bytes may join the record of the bytes just before them.
type recordMode bool

const (
	startRecord  recordMode = false
	extendRecord recordMode = true
)

// add notes that b was written at off.
func (j *journal) add(b []byte, off int64, mode recordMode) {
	for len(b) > 0 {
		if mode == startRecord || !j.canExtend(off) {
			j.pending = append(j.pending, record{offset: off})
		}
		r := &j.pending[len(j.pending)-1]
		n := min(len(b), int(maxRecordLength-r.length))
		r.length += uint32(n)
		r.checksum = crc32c.Update(r.checksum, b[:n])

		b = b[n:]
		off += int64(n)
	}
}

// zerosChecksum is that of a record of the greatest length that has only zeros.
var zerosChecksum = sync.OnceValue(func() uint32 { return crc32c.Checksum(make([]byte, maxRecordLength)) })

// addZeros notes that a run has been made zeros.
func (j *journal) addZeros(run payload.Extent, mode recordMode) {
	for run.Length >= maxRecordLength {
		j.pending = append(j.pending, record{offset: run.Offset, length: maxRecordLength, checksum: zerosChecksum()})
		run = run.From(run.Offset + maxRecordLength)
	}
	off := run.Offset
	for b := range zeros.Blocks(run.Length) {
		j.add(b, off, mode)
		off += int64(len(b))
		mode = extendRecord
	}
}

// canExtend reports whether the last pending record ends at off, and has room for more.
func (j *journal) canExtend(off int64) bool {
	if len(j.pending) == 0 {
		return false
	}
	last := j.pending[len(j.pending)-1]
	return last.end() == off && last.length < maxRecordLength
}

// flush appends the pending records to the file.
func (j *journal) flush() error {
	if len(j.pending) == 0 {
		return nil
	}
	j.writeBuf = j.writeBuf[:0]
	for _, r := range j.pending {
		j.writeBuf = r.appendTo(j.writeBuf)
	}
	j.pending = j.pending[:0]

	if _, err := j.file.WriteAt(j.writeBuf, j.fileSize); err != nil {
		return err
	}
	j.fileSize += int64(len(j.writeBuf))
	return nil
}
