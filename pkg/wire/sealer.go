package wire

import (
	"crypto/cipher"
	"encoding/binary"
	"slices"

	"github.com/rlncast/rlncast/pkg/crc32c"
)

// Sealer writes one party's datagrams of one transfer. It is not safe for
// concurrent use.
type Sealer struct {
	keyScope
	aead    cipher.AEAD // nil if there is no key
	counter uint64      // the number of datagrams that have been encrypted
}

// NewSealer returns a Sealer that encrypts with key, or only adds a checksum
// if key is nil. No two Sealers may share a key, a transfer and a party, so
// choose party at random.
func NewSealer(key *Key, transfer TransferID, party uint64) *Sealer {
	s := &Sealer{keyScope: keyScope{transfer: transfer, party: party}}
	if key != nil {
		s.aead = key.derive(s.keyScope)
	}
	return s
}

// Margins returns how many bytes of a [Data] datagram come before and after
// its payload. A payload that already lies there in Seal's dst is not copied.
func (s *Sealer) Margins() (before, after int) {
	if s.aead == nil {
		return headerSize + dataHeaderSize, checksumSize
	}
	return sealedHeaderSize + dataHeaderSize, tagSize + checksumSize
}

// Seal appends m's datagram to dst. Text is cut to 255 bytes; other fields
// outside their documented ranges give a datagram that Open may reject.
func (s *Sealer) Seal(dst []byte, m Message) []byte {
	start := len(dst)
	messageType := m.kind()
	if s.aead != nil {
		messageType |= sealedBit
	}
	dst = append(dst, magic0, magic1, Version, messageType)
	dst = binary.BigEndian.AppendUint64(dst, uint64(s.transfer))

	if s.aead == nil {
		dst = m.append(dst)
	} else {
		dst = binary.BigEndian.AppendUint64(dst, s.party)
		dst = binary.BigEndian.AppendUint64(dst, s.counter)
		s.counter++

		// The body is encrypted in place, and the tag goes into the room after it.
		// The header stays readable, and is authenticated.
		bodyStart := len(dst)
		dst = m.append(dst)
		dst = slices.Grow(dst, tagSize)
		s.aead.Seal(dst[bodyStart:bodyStart], gcmNonce(dst[start:]), dst[bodyStart:], dst[start:bodyStart])
		dst = dst[:len(dst)+tagSize]
	}

	checksum := crc32c.Checksum(dst[start:])
	return binary.BigEndian.AppendUint32(dst, checksum)
}
