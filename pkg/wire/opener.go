package wire

import (
	"crypto/cipher"
	"encoding/binary"

	"github.com/rlncast/rlncast/pkg/crc32c"
)

// maxCachedKeys bounds the derived keys that an Opener remembers.
const maxCachedKeys = 4096

// Opener reads datagrams of any transfer. It is not safe for concurrent use.
type Opener struct {
	key   *Key
	aeads map[keyScope]cipher.AEAD // the ciphers that have been derived from key

	// Open parses into these messages, so that it need not allocate one.
	data      Data
	parity    Parity
	announce  Announce
	status    Status
	ack       Ack
	decline   Decline
	heartbeat Heartbeat
	proof     Proof
	call      Call
	answer    Answer
	roll      Roll
}

// NewOpener returns an Opener that accepts only datagrams sealed with key, or
// only plain ones if key is nil.
func NewOpener(key *Key) *Opener {
	return &Opener{key: key, aeads: map[keyScope]cipher.AEAD{}}
}

// Open checks and parses a datagram, decrypting it in place. The message
// belongs to the Opener and may point into the datagram: it is valid until the
// next call. The error is one of this package's Err values.
func (o *Opener) Open(datagram []byte) (TransferID, Message, error) {
	if len(datagram) < headerSize+checksumSize || datagram[0] != magic0 || datagram[1] != magic1 {
		return 0, nil, ErrForeign
	}

	packet := datagram[:len(datagram)-checksumSize]
	checksum := crc32c.Checksum(packet)
	if checksum != binary.BigEndian.Uint32(datagram[len(packet):]) {
		return 0, nil, ErrDamaged
	}
	if packet[versionOffset] != Version {
		return 0, nil, ErrVersion
	}

	id := TransferID(binary.BigEndian.Uint64(packet[transferOffset:]))
	body, err := o.body(id, packet)
	if err != nil {
		return 0, nil, err
	}

	var m Message
	switch packet[typeOffset] &^ sealedBit {
	case typeData:
		o.data.Packed = false
		m = &o.data
	case typePackedData:
		o.data.Packed = true
		m = &o.data
	case typeParity:
		m = &o.parity
	case typeAnnounce:
		m = &o.announce
	case typeStatus:
		m = &o.status
	case typeAck:
		m = &o.ack
	case typeDecline:
		m = &o.decline
	case typeHeartbeat:
		m = &o.heartbeat
	case typeProof:
		m = &o.proof
	case typeCall:
		m = &o.call
	case typeAnswer:
		m = &o.answer
	case typeRoll:
		m = &o.roll
	default:
		return 0, nil, ErrType
	}
	if !m.parse(reader{rest: body}) {
		return 0, nil, ErrMalformed
	}
	return id, m, nil
}

// body returns the body of a packet, which is a datagram without its checksum.
// If the packet is sealed, body authenticates it and decrypts it in place.
func (o *Opener) body(id TransferID, packet []byte) ([]byte, error) {
	sealed := packet[typeOffset]&sealedBit != 0
	switch {
	case !sealed && o.key == nil:
		return packet[headerSize:], nil
	case !sealed:
		return nil, ErrUnsealed
	case o.key == nil:
		return nil, ErrSealed
	case len(packet) < sealedHeaderSize+tagSize:
		return nil, ErrMalformed
	}

	scope := keyScope{transfer: id, party: binary.BigEndian.Uint64(packet[partyOffset:])}
	aead, known := o.aeads[scope]
	if !known {
		aead = o.key.derive(scope)
	}

	header := packet[:sealedHeaderSize]
	encrypted := packet[sealedHeaderSize:]
	body, err := aead.Open(encrypted[:0], gcmNonce(packet), encrypted, header)
	if err != nil {
		return nil, ErrWrongKey
	}

	// A cipher is remembered only now, so that forged packets cannot fill the cache.
	if !known {
		if len(o.aeads) == maxCachedKeys {
			o.aeads = map[keyScope]cipher.AEAD{}
		}
		o.aeads[scope] = aead
	}
	return body, nil
}
