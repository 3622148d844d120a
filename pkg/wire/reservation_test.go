package wire

import (
	"bytes"
	"testing"
)

func TestReservationSealsAsItsSealerWould(t *testing.T) {
	const count = 3
	m := &Data{K: 1, Payload: []byte("payload")}
	inOrder := NewSealer(&Key{1}, 2, 3)
	var want [count + 1][]byte
	for i := range want {
		want[i] = inOrder.Seal(nil, m)
	}

	s := NewSealer(&Key{1}, 2, 3)
	r := s.Reserve(count)
	if !bytes.Equal(s.Seal(nil, m), want[count]) {
		t.Error("the Sealer does not go on after the run")
	}
	for _, i := range []int{2, 0, 1} {
		if !bytes.Equal(r.Seal(nil, i, m), want[i]) {
			t.Errorf("datagram %d differs", i)
		}
	}

	defer func() {
		if recover() == nil {
			t.Error("a nonce beyond the run was used again")
		}
	}()
	r.Seal(nil, count, m)
}
