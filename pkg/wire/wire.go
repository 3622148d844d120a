// Package wire turns rlncast's messages into datagrams and back. A [Sealer]
// writes them and an [Opener] reads them, with or without a shared [Key].
// docs/protocol.md specifies the format.
//
// Later releases may add fields to the messages and new kinds of message, so
// use keyed literals and give type switches a default case.
package wire

import (
	"errors"
	"fmt"
)

// Version is the version of the format that this package reads and writes.
const Version = 1

// A datagram is laid out as follows. The parts in brackets are there only if it
// is sealed with a key, and then the body is encrypted.
//
//	magic, version, type, transfer, [party, counter], body, [tag], checksum
const (
	magic0 = 'R'
	magic1 = 'L'

	versionOffset  = 2
	typeOffset     = 3
	transferOffset = 4
	headerSize     = 12 // This much of the header is in every datagram.

	partyOffset      = headerSize
	sealedHeaderSize = headerSize + 16 // The party and the counter take eight bytes each.

	tagSize      = 16 // The tag is that of AES-GCM.
	checksumSize = 4  // The checksum is a CRC-32C of all that comes before it.
)

// The types of message. Type 5 is reserved.
const (
	typeData       = 1
	typeAnnounce   = 2
	typeStatus     = 3
	typeAck        = 4
	typeDecline    = 6
	typePackedData = 7
	typeParity     = 9

	// sealedBit is set in the type of a datagram that is sealed with a key.
	sealedBit = 0x80
)

// The types of extension, which are numbered separately for each message.
const (
	// extensionLeftOut carries [Announce].LeftOut.
	extensionLeftOut = 2
	// extensionHost carries [Status].Host and the fields after it.
	extensionHost = 1
	// extensionPackedAnnounce carries [Announce].Packed and the fields after it.
	extensionPackedAnnounce = 3
	// extensionPackedStatus carries [Status].Packed and the fields after it.
	extensionPackedStatus = 2
	// extensionParity carries [Announce].Parity.
	extensionParity = 4
)

// TransferID names one run of a sender. It is chosen at random.
type TransferID uint64

// String returns the id as 16 hexadecimal digits.
func (id TransferID) String() string { return fmt.Sprintf("%016x", uint64(id)) }

// Message is a *[Data], *[Parity], *[Announce], *[Status], *[Ack], *[Decline], *[Heartbeat],
// *[Proof], *[Call], *[Answer] or *[Roll].
type Message interface {
	// kind returns the type that the header gives for this message.
	kind() byte
	// append appends the message's body to b.
	append(b []byte) []byte
	// parse overwrites the message with a body, and reports whether that was well formed.
	parse(r reader) bool
}

// The reasons why [Opener.Open] rejects a datagram.
var (
	ErrForeign   = errors.New("not an rlncast packet")
	ErrVersion   = errors.New("a packet of another protocol version")
	ErrDamaged   = errors.New("a damaged packet")
	ErrType      = errors.New("a packet of unknown type")
	ErrMalformed = errors.New("a malformed packet")
	ErrSealed    = errors.New("an encrypted packet, and there is no key")
	ErrUnsealed  = errors.New("a packet that is not encrypted, and there is a key")
	ErrWrongKey  = errors.New("a packet encrypted with a different key")
)
