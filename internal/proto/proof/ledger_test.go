package proof

import (
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

func TestLedgerKeepsATagUntilItsGenerationIsGenuine(t *testing.T) {
	l := NewLedger()
	wakes := 0
	l.Watch(func() { wakes++ })
	for g := range uint32(4) {
		l.Add(g, payload.Tag{Packets: 1})
	}
	l.Settle(0, true)
	l.Settle(1, false)
	l.ForgetFrom(3)

	for g, want := range []bool{false, true, true, false} {
		if _, known := l.Tag(uint32(g)); known != want {
			t.Errorf("the tag of generation %d is known: %v", g, known)
		}
	}
	if forged := l.TakeForged(); !slices.Equal(forged, []uint32{1}) || l.TakeForged() != nil || wakes != 4 {
		t.Errorf("forged %v, after %d wakes", forged, wakes)
	}
}
