package source

import (
	"fmt"
	"os"

	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// spoolMemory is the most parity that is kept in memory. By default that is enough for about 400 MiB of data.
	spoolMemory = 24 * units.MiB
	// spoolFreeDivisor leaves half of the free temporary space, which may be memory, to other programs.
	spoolFreeDivisor = 2
)

// spool holds a payload's parity from when it is made until it is sent.
type spool struct {
	memory []byte
	file   *os.File // It is nil if the parity is in memory.
	named  bool     // The file still has a name, since the system removes no open file.
}

// ReserveSpool finds room for so much parity, or says why there is none. It may be called until it succeeds.
func (in *Input) ReserveSpool(size units.Size) (err error) {
	in.spool, err = openSpool(size)
	if err == nil {
		in.closers = append(in.closers, in.spool)
	}
	return err
}

// openSpool returns room for so much parity: memory if it is little, and else a temporary file.
func openSpool(size units.Size) (*spool, error) {
	if size <= spoolMemory {
		return &spool{memory: make([]byte, size)}, nil
	}
	f, err := os.CreateTemp("", "rlncast-parity-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file for %v of parity: %w", size, err)
	}
	s := &spool{file: f, named: os.Remove(f.Name()) != nil}

	if free, known := disk.Free(f); known && units.Size(free)/spoolFreeDivisor < size {
		_ = s.Close() // It is empty.
		return nil, fmt.Errorf("%v of parity would take over half of the %v that is free in %q",
			size, units.Size(free), os.TempDir())
	}
	return s, nil
}

func (s *spool) write(b []byte, off int64) error {
	if s.file == nil {
		copy(s.memory[off:], b)
		return nil
	}
	_, err := s.file.WriteAt(b, off)
	return err
}

func (s *spool) read(b []byte, off int64) error {
	if s.file == nil {
		copy(b, s.memory[off:])
		return nil
	}
	_, err := s.file.ReadAt(b, off)
	return err
}

// Close drops the parity.
func (s *spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.named {
		return os.Remove(s.file.Name())
	}
	return err
}
