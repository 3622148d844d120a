// Package slots keeps records of bounded size in a file that is only as long as their number calls for.
package slots

import (
	"fmt"
	"iter"
	"maps"
	"os"
	"slices"
)

// maxVacant is how many slots may wait for reuse before the file is made shorter.
// A few spare slots save copying a record each time that one is freed.
const maxVacant = 8

// File has one record for each of some keys, such as the numbers of generations. The
// records lie side by side, so a file system needs no holes for it. One goroutine uses it.
type File[Key comparable] struct {
	// Create opens the file, at the first write.
	Create func() (*os.File, error)
	// SlotSize is the most bytes in a record.
	SlotSize int64
	// Start is the number of bytes before the first slot.
	Start int64

	file    *os.File
	slots   []slot[Key]
	slotOf  map[Key]int // It maps a key to its index in slots.
	vacant  []int       // These indexes of slots hold no record.
	copyBuf []byte
}

// slot describes the record in one slot of the file.
type slot[Key comparable] struct {
	key    Key
	length uint32
}

func (s *File[Key]) offset(index int) int64 { return s.Start + int64(index)*s.SlotSize }

// Len returns the number of records.
func (s *File[Key]) Len() int { return len(s.slotOf) }

// Keys yields the keys that have a record, in any order.
func (s *File[Key]) Keys() iter.Seq[Key] { return maps.Keys(s.slotOf) }

// Length returns the length of a key's record, or 0 if it has none.
func (s *File[Key]) Length(key Key) int {
	if index, ok := s.slotOf[key]; ok {
		return int(s.slots[index].length)
	}
	return 0
}

// Has reports whether a key has a record.
func (s *File[Key]) Has(key Key) bool {
	_, ok := s.slotOf[key]
	return ok
}

// Open creates the file, unless that has been done.
func (s *File[Key]) Open() error {
	if s.file != nil {
		return nil
	}
	file, err := s.Create()
	if err != nil {
		return err
	}
	s.file = file
	s.slotOf = map[Key]int{}
	return nil
}

// Adopt takes over a file that an earlier File has written, in place of Open. It shows
// the bytes of each slot to identify, which says whose record they are, if they are one.
func (s *File[Key]) Adopt(file *os.File, identify func(content []byte) (key Key, ok bool, err error)) error {
	s.file = file
	s.slotOf = map[Key]int{}
	content := make([]byte, s.SlotSize)
	for index := 0; ; index++ {
		n, _ := file.ReadAt(content, s.offset(index)) // What cannot be read is like what was never written.
		if n == 0 {
			return nil
		}
		key, ok, err := identify(content[:n])
		if err != nil {
			return err
		}
		s.slots = append(s.slots, slot[Key]{key: key, length: uint32(n)})
		if ok {
			s.slotOf[key] = index
		} else {
			s.vacant = append(s.vacant, index)
		}
	}
}

// Write keeps a record for a key, in place of any that it had.
func (s *File[Key]) Write(key Key, record []byte) error {
	if int64(len(record)) > s.SlotSize {
		return fmt.Errorf("a record of %d bytes does not fit a slot of %d", len(record), s.SlotSize)
	}
	if err := s.Open(); err != nil {
		return err
	}

	index := s.allocate(key)
	s.slots[index] = slot[Key]{key: key, length: uint32(len(record))}
	_, err := s.file.WriteAt(record, s.offset(index))
	if err != nil {
		s.Free(key)
	}
	return err
}

// Patch writes b into a key's record, starting off bytes into it. That may make the record longer.
func (s *File[Key]) Patch(key Key, b []byte, off int64) error {
	index, ok := s.slotOf[key]
	end := off + int64(len(b))
	if !ok || end > s.SlotSize {
		return errLacks(key)
	}
	if _, err := s.file.WriteAt(b, s.offset(index)+off); err != nil {
		return err
	}
	s.slots[index].length = max(s.slots[index].length, uint32(end))
	return nil
}

func errLacks[Key comparable](key Key) error {
	return fmt.Errorf("the scratch file lacks generation %v", key)
}

// allocate returns the slot for a key: its own, or a vacant one, or a new one at the end.
func (s *File[Key]) allocate(key Key) int {
	if index, ok := s.slotOf[key]; ok {
		return index
	}
	index := len(s.slots)
	if last := len(s.vacant) - 1; last >= 0 {
		index = s.vacant[last]
		s.vacant = s.vacant[:last]
	} else {
		s.slots = append(s.slots, slot[Key]{})
	}
	s.slotOf[key] = index
	return index
}

// Read fills b from a key's record, starting off bytes into it.
func (s *File[Key]) Read(key Key, b []byte, off int64) error {
	index, ok := s.slotOf[key]
	if !ok || off+int64(len(b)) > int64(s.slots[index].length) {
		return errLacks(key)
	}
	_, err := s.file.ReadAt(b, s.offset(index)+off)
	return err
}

// Free drops a key's record, if there is one.
func (s *File[Key]) Free(key Key) {
	index, ok := s.slotOf[key]
	if !ok {
		return
	}
	delete(s.slotOf, key)
	s.vacant = append(s.vacant, index)
	if len(s.vacant) > maxVacant {
		_ = s.shorten() // A file that stays longer loses nothing.
	}
}

// shorten cuts off the last slot. If that holds a record, the record moves to the first vacant slot.
func (s *File[Key]) shorten() error {
	last := len(s.slots) - 1
	noLongerVacant := last
	if !slices.Contains(s.vacant, last) {
		noLongerVacant = slices.Min(s.vacant)
		if err := s.move(last, noLongerVacant); err != nil {
			return err
		}
	}
	s.vacant = slices.DeleteFunc(s.vacant, func(index int) bool { return index == noLongerVacant })
	s.slots = s.slots[:last]
	return s.file.Truncate(s.offset(last))
}

func (s *File[Key]) move(from, to int) error {
	record := s.slots[from]
	s.copyBuf = slices.Grow(s.copyBuf[:0], int(record.length))
	b := s.copyBuf[:record.length]
	if _, err := s.file.ReadAt(b, s.offset(from)); err != nil {
		return err
	}
	if _, err := s.file.WriteAt(b, s.offset(to)); err != nil {
		return err
	}
	s.slots[to] = record
	s.slotOf[record.key] = to
	return nil
}

// Close drops every record.
func (s *File[Key]) Close() error {
	file := s.file
	if file == nil {
		return nil
	}
	*s = File[Key]{Create: s.Create, SlotSize: s.SlotSize, Start: s.Start}
	return file.Close()
}
