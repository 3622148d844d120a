package wire

// Reservation is a run of a Sealer's datagrams that may be sealed in any order,
// and on several goroutines at once.
type Reservation struct {
	first Sealer // It is the Sealer as it was before the run.
	count int
}

// Reserve sets the next count datagrams aside. Those that are never sealed are
// like datagrams that were lost.
func (s *Sealer) Reserve(count int) Reservation {
	if count < 0 {
		panic("wire: a reservation of fewer than no datagrams")
	}
	r := Reservation{first: *s, count: count}
	s.counter += uint64(count)
	return r
}

// Seal is [Sealer.Seal] for datagram i of the run, counted from 0. It panics if
// i is outside the run. Seal each i at most once: it selects the nonce, and a
// nonce that is used twice breaks the encryption.
func (r *Reservation) Seal(dst []byte, i int, m Message) []byte {
	if i < 0 || i >= r.count {
		panic("wire: a datagram outside its reservation")
	}
	s := r.first
	s.counter += uint64(i)
	return s.Seal(dst, m)
}
