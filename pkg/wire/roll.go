package wire

import (
	"encoding/binary"
	"net/netip"
)

const (
	// typeRoll is the type of a [Roll].
	typeRoll = 13
	// extensionRolls carries each [Receipt].Roll of an [Ack] that is not 0.
	extensionRolls = 1
)

// The fixed-point numbers of a [Row] count in these parts of one.
const (
	// ProgressScale is the Progress of a whole copy.
	ProgressScale = 100
	// ShareScale is a Loss or an Outage of 100%.
	ShareScale = 1_000_000
	// TransmissionsScale is a MeanTransmissions of one packet.
	TransmissionsScale = 1000
)

// Roll is a relay's news of the receivers behind it. The relay repeats it until a
// [Receipt] has its Serial, and only then sends the next.
type Roll struct {
	// Session is that of the relay's own [Status].
	Session uint64
	// Serial counts the session's rolls from 1.
	Serial uint64
	// Rows replace those of the same Index.
	Rows []Row
}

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

// Size returns how many bytes the row adds to a [Roll].
func (row *Row) Size() int {
	var buffer [maxExtension]byte
	return len(row.append(buffer[:0]))
}

func (*Roll) kind() byte { return typeRoll }

func (roll *Roll) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, roll.Session)
	b = appendNumbers(b, roll.Serial, uint64(len(roll.Rows)))
	for i := range roll.Rows {
		b = roll.Rows[i].append(b)
	}
	return b
}

func (roll *Roll) parse(r reader) bool {
	roll.Session = r.fixed64()
	roll.Serial = r.uint64()
	roll.Rows = roll.Rows[:0]
	for count := r.length(); len(roll.Rows) < count && !r.failed; {
		roll.Rows = append(roll.Rows, parseRow(&r))
	}
	return r.end()
}

func (row *Row) append(b []byte) []byte {
	hasError := row.Error != ""
	b = appendNumbers(b, uint64(row.Index), uint64(row.State), packFlags(row.New, row.Direct, hasError))
	if row.New {
		b = appendText(b, row.Name)
		b = appendText(b, string(row.Address.AsSlice()))
		b = appendText(b, row.Relay)
	}
	b = appendNumbers(b,
		uint64(row.Progress),
		row.Generations,
		uint64(row.Loss),
		uint64(row.Outage),
		uint64(row.MeanTransmissions),
		row.SocketDrops)
	if hasError {
		b = appendText(b, row.Error)
	}
	return b
}

func parseRow(r *reader) Row {
	var hasError bool
	row := Row{Index: r.uint32()}
	row.State = RowState(r.upTo(uint64(RowGone)))
	r.flags(&row.New, &row.Direct, &hasError)
	if row.New {
		row.Name = r.text("")
		row.Address, _ = netip.AddrFromSlice(r.take(r.length())) // Any other length stands for no address.
		row.Relay = r.text("")
	}
	row.Progress = uint8(r.upTo(ProgressScale))
	row.Generations = r.uint64()
	row.Loss = uint32(r.upTo(ShareScale))
	row.Outage = uint32(r.upTo(ShareScale))
	row.MeanTransmissions = r.uint32()
	row.SocketDrops = r.uint64()
	if hasError {
		row.Error = r.text("")
	}
	return row
}

// appendRolls appends, for each receipt that has a Roll, its position in the Ack and that serial.
func (a *Ack) appendRolls(b []byte) []byte {
	var buffer [maxExtension]byte
	pairs := buffer[:0]
	var count uint64
	for i, receipt := range a.Receipts {
		if receipt.Roll > 0 {
			pairs = appendNumbers(pairs, uint64(i), receipt.Roll)
			count++
		}
	}
	if count == 0 {
		return b
	}
	return appendExtension(b, extensionRolls, append(appendNumbers(nil, count), pairs...))
}

// parseRolls reads the content of that extension, and reports whether it was well formed.
func (a *Ack) parseRolls(r reader) bool {
	for range r.length() {
		position := r.uint64()
		r.require(position < uint64(len(a.Receipts)))
		if r.failed {
			break
		}
		a.Receipts[position].Roll = r.uint64()
	}
	return !r.failed
}
