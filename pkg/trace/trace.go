// Package trace reads a record of which packets a link lost.
//
// It recognises these forms by their content, also when they are compressed with gzip:
//
//   - a 0 or 1 for each packet, where 1 means lost, alone or in a table;
//   - a list of the sequence numbers that were received, alone or in a table;
//   - the output of ping on Linux, BSD, macOS and Windows;
//   - a pcap or pcapng capture of rlncast, RTP or iperf3 UDP traffic.
//
// What could be read in two ways is refused, with an error that says how to make it
// clear. docs/traces.md has the rules. The result suits netem.Replay.
package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
)

// MaxPackets is the length of the longest trace that is read. A trace takes a byte of
// memory for each packet.
const MaxPackets = 500_000_000

const (
	// readBufferBytes holds many packets of a capture, so that few reads are needed.
	readBufferBytes = 256 << 10
	// magicBytes is the length of the number with which a binary format starts.
	magicBytes = 4
	gzipMagic  = "\x1f\x8b"
)

var errTooLong = fmt.Errorf("it covers more than the limit of %d packets: use a part of it", MaxPackets)

// Options says how to read a trace. The zero value suits a file with one flow.
type Options struct {
	// Flow chooses among the flows that a [FlowsError] lists, counting from 1. With 0, the
	// file must hold one flow, or one that is ten times as long as any other.
	Flow int
}

// ReadFile is [Read] for a file. Its errors name the file.
func ReadFile(path string, options Options) (lost []bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()

	lost, err = Read(file, options)
	if _, namesFile := errors.AsType[*os.PathError](err); err != nil && !namesFile {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return lost, err
}

// Read returns, for each packet in the order of sending, whether it was lost. There is
// at least one packet. Read does not hold its input in memory, so that may be of any size.
func Read(r io.Reader, options Options) (lost []bool, err error) {
	input, magic, err := sniff(r)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(magic, []byte(gzipMagic)) {
		unzipped, err := gzip.NewReader(input)
		if err != nil {
			return nil, err
		}
		input, magic, err = sniff(unzipped)
		if err != nil {
			return nil, err
		}
	}

	read := readText
	if isCapture(magic) {
		read = readCapture
	}
	flows, err := read(input)
	if err != nil {
		return nil, err
	}
	return choose(flows, options.Flow)
}

// sniff returns a reader of all of r, and its first few bytes.
func sniff(r io.Reader) (*bufio.Reader, []byte, error) {
	input := bufio.NewReaderSize(r, readBufferBytes)
	magic, err := input.Peek(magicBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	return input, magic, nil
}
