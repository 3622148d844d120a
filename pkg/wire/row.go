package wire

import (
	"math"
	"net/netip"
)

// The receivers of one relay are much alike, so a row is written as what
// differs from the row before it in its Roll. The first follows the zero Row.

// The fixed-point numbers of a [Row] count in these parts of one.
const (
	// ProgressScale is the Progress of a whole copy.
	ProgressScale = 100
	// ShareScale is a Loss or an Outage of 100%.
	ShareScale = 10_000
	// TransmissionsScale is a MeanTransmissions of one packet.
	TransmissionsScale = 10
)

// RowState is how far a receiver behind a relay has come.
type RowState uint8

// The states of a [Row].
const (
	RowPreparing RowState = iota // It is looking at what it holds.
	RowReceiving                 // It is collecting packets.
	RowBehind                    // It is slower than its group.
	RowVerifying                 // It has yet to check the digest.
	RowVerified                  // Its copy matches the digest.
	RowFailed                    // It has given up, or has been given up.
	RowSilent                    // It has stopped answering.
	RowGone                      // The row is withdrawn, because another stands for its machine.
)

// Row is one receiver in a [Roll].
type Row struct {
	// Index numbers the session's rows from 0, in the order of their first mention.
	Index uint32
	State RowState
	// Direct says that the receiver is sent unicast.
	Direct bool

	// New says that this is the row's first mention. Only that has the next three fields.
	New     bool
	Name    string
	Address netip.Addr // It has no zone.
	// Relay is the name of a further relay that serves the receiver, or empty.
	Relay string

	// These sum up the receiver's own reports.
	Progress          uint8
	Generations       uint64
	Loss              uint32
	Outage            uint32
	MeanTransmissions uint32
	SocketDrops       uint64
	// Error says what is wrong, if anything is.
	Error string
}

// These are the positions of a row's numbers. Those that differ most often come
// first, so that a row's flags usually fit in one byte.
const (
	numberIndex = iota
	numberLoss
	numberOutage
	numberMeanTransmissions
	numberProgress
	numberGenerations
	numberState
	numberSocketDrops

	numbersInRow
)

// rowNumbers is the fields of a row that are written as numbers.
type rowNumbers [numbersInRow]uint64

// rowLimits has the most that a reader accepts for each number.
var rowLimits = rowNumbers{
	numberIndex:             math.MaxUint32,
	numberLoss:              ShareScale,
	numberOutage:            ShareScale,
	numberMeanTransmissions: math.MaxUint32,
	numberProgress:          ProgressScale,
	numberGenerations:       math.MaxUint64,
	numberState:             uint64(RowGone),
	numberSocketDrops:       math.MaxUint64,
}

// These are the flags that start a row.
const (
	rowIsNew = 1 << 0
	// rowHasNumber, shifted left by a number's position, says that the number is written.
	rowHasNumber = 1 << 1
	rowIsDirect  = rowHasNumber << numbersInRow
	rowHasRelay  = rowIsDirect << 1
	rowHasError  = rowHasRelay << 1
)

// SizeAfter returns how many bytes the row adds to a [Roll] whose last row is
// previous. For a Roll that has no row yet, that is the zero Row.
func (row *Row) SizeAfter(previous *Row) int {
	var buffer [maxExtension]byte
	return len(row.append(buffer[:0], previous))
}

func (row *Row) numbers() rowNumbers {
	return rowNumbers{
		numberIndex:             uint64(row.Index),
		numberLoss:              uint64(row.Loss),
		numberOutage:            uint64(row.Outage),
		numberMeanTransmissions: uint64(row.MeanTransmissions),
		numberProgress:          uint64(row.Progress),
		numberGenerations:       row.Generations,
		numberState:             uint64(row.State),
		numberSocketDrops:       row.SocketDrops,
	}
}

func (row *Row) setNumbers(numbers rowNumbers) {
	row.Index = uint32(numbers[numberIndex])
	row.Loss = uint32(numbers[numberLoss])
	row.Outage = uint32(numbers[numberOutage])
	row.MeanTransmissions = uint32(numbers[numberMeanTransmissions])
	row.Progress = uint8(numbers[numberProgress])
	row.Generations = numbers[numberGenerations]
	row.State = RowState(numbers[numberState])
	row.SocketDrops = numbers[numberSocketDrops]
}

// nextNumbers returns the numbers that the following row has unless it says otherwise.
func (row *Row) nextNumbers() rowNumbers {
	numbers := row.numbers()
	numbers[numberIndex] = uint64(row.Index + 1)
	return numbers
}

// introduction returns the fields that only a first mention has. They are empty in any other row.
func (row *Row) introduction() (name, address, relay string) {
	if !row.New {
		return "", "", ""
	}
	return row.Name, string(row.Address.AsSlice()), row.Relay
}

func (row *Row) flagsAfter(previous *Row) (flags uint64) {
	setIf := func(condition bool, flag uint64) {
		if condition {
			flags |= flag
		}
	}
	implied := previous.nextNumbers()
	for position, number := range row.numbers() {
		setIf(number != implied[position], rowHasNumber<<position)
	}
	_, _, previousRelay := previous.introduction()
	setIf(row.New, rowIsNew)
	setIf(row.Direct, rowIsDirect)
	setIf(row.New && row.Relay != previousRelay, rowHasRelay)
	setIf(row.Error != previous.Error, rowHasError)
	return flags
}

func (row *Row) append(b []byte, previous *Row) []byte {
	flags := row.flagsAfter(previous)
	b = appendNumbers(b, flags)
	for position, number := range row.numbers() {
		if flags&(rowHasNumber<<position) != 0 {
			b = appendNumbers(b, number)
		}
	}
	if row.New {
		name, address, _ := previous.introduction()
		b = appendTextAfter(b, row.Name, name)
		b = appendTextAfter(b, string(row.Address.AsSlice()), address)
	}
	if flags&rowHasRelay != 0 {
		b = appendText(b, row.Relay)
	}
	if flags&rowHasError != 0 {
		b = appendText(b, row.Error)
	}
	return b
}

func parseRow(r *reader, previous *Row) Row {
	flags := r.uint64()
	row := Row{New: flags&rowIsNew != 0, Direct: flags&rowIsDirect != 0, Error: previous.Error}

	numbers := previous.nextNumbers()
	for position, limit := range rowLimits {
		if flags&(rowHasNumber<<position) != 0 {
			numbers[position] = r.upTo(limit)
		}
	}
	row.setNumbers(numbers)

	if row.New {
		name, address, relay := previous.introduction()
		row.Name = r.textAfter(name)
		row.Address = parseAddress(r, address)
		row.Relay = relay
	}
	if flags&rowHasRelay != 0 {
		r.require(row.New)
		row.Relay = r.text("")
	}
	if flags&rowHasError != 0 {
		row.Error = r.text("")
	}
	return row
}

// parseAddress reads the 4 or 16 bytes of an address, or none.
func parseAddress(r *reader, previous string) netip.Addr {
	b := r.textAfter(previous)
	address, valid := netip.AddrFromSlice([]byte(b))
	r.require(valid || b == "")
	return address
}
