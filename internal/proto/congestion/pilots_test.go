package congestion

import (
	"slices"
	"testing"
	"time"
)

func TestPilotsAreTheFirstToJoinAndTheLastAndLeastTroubled(t *testing.T) {
	var paths []*Path
	for i := range 30 {
		paths = append(paths, &Path{troubledAt: epoch.Add(time.Duration(i))})
	}
	paths[0].Laggard = true
	New(0, testPacket, false).choosePilots(paths)

	var pilots []int
	for i, p := range paths {
		if p.Pilot {
			pilots = append(pilots, i)
		}
	}
	if want := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 23, 24, 25, 26, 27, 28, 29}; !slices.Equal(pilots, want) {
		t.Errorf("the pilots are %v, want %v", pilots, want)
	}
}
