// Package digest computes a payload's BLAKE3 hash.
//
// With AVX-512 it uses kernels of its own (wide_amd64.go), and otherwise package
// blake3 (library.go). Long inputs are shared among processors, if there are
// enough. No goroutine outlasts the call that started it.
package digest

import (
	"sync"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/cores"
)

// method is one implementation of BLAKE3.
type method interface {
	add(b []byte)
	addZeros(n int64)
	sum() payload.Digest
	reset()
}

// Hasher hashes a payload from its first byte on.
type Hasher struct {
	method method
	size   int64
}

// New returns a Hasher that has seen nothing.
func New() *Hasher { return &Hasher{method: fastestMethod(cores.Spare())} }

// idle holds the methods of Of, each of which takes some 50 kB.
var idle = sync.Pool{New: func() any { return fastestMethod(cores.Spare()) }}

// Of returns the digest of b.
func Of(b []byte) payload.Digest {
	m := idle.Get().(method) //nolint:forcetypeassert // The pool holds nothing else.
	defer idle.Put(m)
	m.reset()
	m.add(b)
	return m.sum()
}

// Add hashes the next bytes. It does not keep b.
func (h *Hasher) Add(b []byte) {
	h.method.add(b)
	h.size += int64(len(b))
}

// AddZeros hashes n zero bytes.
func (h *Hasher) AddZeros(n int64) {
	h.method.addZeros(n)
	h.size += n
}

// Size returns how many bytes have been hashed.
func (h *Hasher) Size() int64 { return h.size }

// Sum returns the digest of the bytes so far.
func (h *Hasher) Sum() payload.Digest { return h.method.sum() }
