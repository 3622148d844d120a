package wire

import "encoding/binary"

const (
	// typeRoll is the type of a [Roll].
	typeRoll = 13
	// extensionRolls carries each [Receipt].Roll of an [Ack] that is not 0.
	extensionRolls = 1
	// rollsBuffer is room for that extension in any Ack that a sender writes.
	rollsBuffer = 512
)

// MaxRows is the most rows in a [Roll]. It bounds the memory that a datagram of very short rows can claim.
const MaxRows = 256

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

func (*Roll) kind() byte { return typeRoll }

func (roll *Roll) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, roll.Session)
	b = appendNumbers(b, roll.Serial, uint64(len(roll.Rows)))
	var previous Row
	for _, row := range roll.Rows {
		b = row.append(b, &previous)
		previous = row
	}
	return b
}

func (roll *Roll) parse(r reader) bool {
	roll.Session = r.fixed64()
	roll.Serial = r.uint64()
	roll.Rows = roll.Rows[:0]
	var previous Row
	for range r.upTo(MaxRows) {
		previous = parseRow(&r, &previous)
		roll.Rows = append(roll.Rows, previous)
	}
	return r.end()
}

// appendRolls appends, for each receipt that has a Roll, its position in the Ack and that serial.
func (a *Ack) appendRolls(b []byte) []byte {
	var count uint64
	for _, receipt := range a.Receipts {
		if receipt.Roll > 0 {
			count++
		}
	}
	if count == 0 {
		return b
	}

	var buffer [rollsBuffer]byte
	content := appendNumbers(buffer[:0], count)
	for position, receipt := range a.Receipts {
		if receipt.Roll > 0 {
			content = appendNumbers(content, uint64(position), receipt.Roll)
		}
	}
	return appendExtension(b, extensionRolls, content)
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
