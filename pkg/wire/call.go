package wire

import "encoding/binary"

// This file holds the messages with which a receiver asks a sender directly. In place
// of a transfer's id, their header has a random number that the receiver has chosen.

const (
	typeCall   = 11
	typeAnswer = 12
)

// Cookie shows that a receiver gets what is sent to its address. The zero value stands for none.
type Cookie [16]byte

// Call asks a sender what it offers. It is as long as an [Answer], so that a
// forged one cannot make a sender send more than the forger did.
type Call struct {
	// Unicast asks for the transfer by unicast. The sender heeds it only with the right Cookie.
	Unicast bool
	// Known is a transfer of which the receiver needs no news, or 0.
	Known TransferID
	// Cookie is that of the latest Answer, or zero.
	Cookie Cookie
}

func (*Call) kind() byte { return typeCall }

func (c *Call) append(b []byte) []byte {
	b = appendNumbers(b, packFlags(c.Unicast))
	b = binary.BigEndian.AppendUint64(b, uint64(c.Known))
	return append(b, c.Cookie[:]...)
}

func (c *Call) parse(r reader) bool {
	r.flags(&c.Unicast)
	c.Known = TransferID(r.fixed64())
	copy(c.Cookie[:], r.take(len(c.Cookie)))
	return r.end()
}

// Answer tells a caller which transfer is on offer.
type Answer struct {
	// Barred says that the sender sends no unicast to the caller's address.
	Barred bool
	// Full says that it serves as many receivers by unicast as it can, for now.
	Full bool
	// Transfer is the transfer's original id: see [Announce.OriginalID].
	Transfer TransferID
	// Cookie is for the caller's address, port and random number. It is zero if Barred.
	Cookie Cookie
}

func (*Answer) kind() byte { return typeAnswer }

func (a *Answer) append(b []byte) []byte {
	b = appendNumbers(b, packFlags(a.Barred, a.Full))
	b = binary.BigEndian.AppendUint64(b, uint64(a.Transfer))
	return append(b, a.Cookie[:]...)
}

func (a *Answer) parse(r reader) bool {
	r.flags(&a.Barred, &a.Full)
	a.Transfer = TransferID(r.fixed64())
	copy(a.Cookie[:], r.take(len(a.Cookie)))
	return r.end()
}
