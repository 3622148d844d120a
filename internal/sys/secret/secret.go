// Package secret makes numbers that nobody can guess, for ids, cookies and parties to encryption.
package secret

import (
	cryptorand "crypto/rand"
	"encoding/binary"
	"math/rand/v2"
)

// Number returns one such number.
func Number() uint64 {
	var b [8]byte
	_, _ = cryptorand.Read(b[:]) // It is documented never to fail.
	return binary.BigEndian.Uint64(b[:])
}

// Source returns a fresh source of them, for a state machine, which tests give a seeded one instead.
func Source() *rand.Rand {
	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // It is documented never to fail.
	return rand.New(rand.NewChaCha8(seed))
}
