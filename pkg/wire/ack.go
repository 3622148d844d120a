package wire

import "encoding/binary"

// Ack answers the Status messages of several receivers at once.
type Ack struct {
	Receipts []Receipt
}

// Receipt tells one receiver that the sender knows it.
type Receipt struct {
	// Session names the receiver, by its [Status].Session.
	Session uint64
	// Pilot asks the receiver to report often: the sender steers its rate by it.
	Pilot bool
	// Done says that the sender has the receiver's final state and wants no more.
	Done bool
	// Repeat turns away a hello with [Status].OnlyIfNew: its host has had the transfer.
	Repeat bool
	// Delays is the first generation whose delay the sender has not been told.
	Delays uint32
	// Roll is the Serial of the latest [Roll] that the sender has of this session, or 0.
	Roll uint64
}

func (*Ack) kind() byte { return typeAck }

func (a *Ack) append(b []byte) []byte {
	b = appendNumbers(b, uint64(len(a.Receipts)))
	for _, r := range a.Receipts {
		b = binary.BigEndian.AppendUint64(b, r.Session)
		b = appendNumbers(b, packFlags(r.Pilot, r.Done, r.Repeat), uint64(r.Delays))
	}
	return a.appendRolls(b)
}

func (a *Ack) parse(r reader) bool {
	a.Receipts = a.Receipts[:0]
	for range r.length() {
		receipt := Receipt{Session: r.fixed64()}
		r.flags(&receipt.Pilot, &receipt.Done, &receipt.Repeat)
		receipt.Delays = r.uint32()
		a.Receipts = append(a.Receipts, receipt)
	}
	if content, found := r.extension(extensionRolls); found {
		r.require(a.parseRolls(content))
	}
	return r.end()
}
