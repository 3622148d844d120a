package trace

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"time"
)

// This file and pcapng.go read the two containers, as the IETF's drafts "PCAP Capture File
// Format" and "PCAP Next Generation" specify them. gopacket's pcapgo would do, but it brings a
// decoder for every protocol, which makes the daemons a quarter larger. Tests compare the two.

const (
	pcapMicroseconds = 0xa1b2c3d4
	pcapNanoseconds  = 0xa1b23c4d

	pcapHeaderBytes = 24
	pcapLinkOffset  = 20
	// A record's header has seconds, a fraction, the captured length and the original length.
	pcapRecordBytes = 16

	// maxRecordBytes is well above any frame, even one that offload has joined from many.
	maxRecordBytes = 16 << 20
)

var errDamaged = errors.New("the capture is damaged")

// frame is a packet as the capture has it. Its data is valid until the next is read.
type frame struct {
	link linkType
	time time.Duration // since 1970
	data []byte
}

// frameReader reads a capture. Its error is io.EOF or io.ErrUnexpectedEOF at the end.
type frameReader interface {
	next() (frame, error)
}

// byteOrderOf returns the order in which b starts with one of the magic numbers, or nil.
func byteOrderOf(b []byte, magics ...uint32) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, magic := range magics {
			if len(b) >= magicBytes && order.Uint32(b) == magic {
				return order
			}
		}
	}
	return nil
}

func isCapture(magic []byte) bool {
	return byteOrderOf(magic, pcapMicroseconds, pcapNanoseconds, blockSection) != nil
}

// newFrameReader starts to read an input for which [isCapture] holds.
func newFrameReader(input *bufio.Reader) (frameReader, error) {
	header, err := input.Peek(pcapHeaderBytes)
	if err != nil {
		return nil, err
	}
	order := byteOrderOf(header, pcapMicroseconds, pcapNanoseconds)
	if order == nil {
		return &pcapngReader{records: records{input: input}}, nil
	}

	r := &pcapReader{records: records{input: input}, order: order, tick: time.Microsecond}
	if order.Uint32(header) == pcapNanoseconds {
		r.tick = time.Nanosecond
	}
	// The upper half of the field describes the frames' checksums.
	r.link = linkType(order.Uint32(header[pcapLinkOffset:]))
	_, err = input.Discard(pcapHeaderBytes)
	return r, err
}

// records reads pieces of a file into a buffer that it reuses.
type records struct {
	input  *bufio.Reader
	buffer []byte
}

func (r *records) read(length uint32) ([]byte, error) {
	if length > maxRecordBytes {
		return nil, errDamaged
	}
	if int(length) > len(r.buffer) {
		r.buffer = make([]byte, length)
	}
	_, err := io.ReadFull(r.input, r.buffer[:length])
	return r.buffer[:length], err
}

type pcapReader struct {
	records
	order binary.ByteOrder
	tick  time.Duration
	link  linkType
}

func (r *pcapReader) next() (frame, error) {
	header, err := r.read(pcapRecordBytes)
	if err != nil {
		return frame{}, err
	}
	seconds := time.Duration(r.order.Uint32(header)) * time.Second
	fraction := time.Duration(r.order.Uint32(header[4:])) * r.tick
	captured := r.order.Uint32(header[8:])
	original := r.order.Uint32(header[12:])
	if captured > original || fraction > time.Second {
		return frame{}, errDamaged
	}

	data, err := r.read(captured)
	return frame{link: r.link, time: seconds + fraction, data: data}, err
}
