package throttle_test

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/throttle"
)

func TestABucketSavesUpToItsBurstAndRepaysWhatItBorrows(t *testing.T) {
	const burst = 3
	b := throttle.New(time.Second, burst)
	now := time.Unix(0, 0)
	expect := func(wait time.Duration, want int) {
		t.Helper()
		now = now.Add(wait)
		got := 0
		for got <= 2*burst && b.Allow(now) {
			got++
		}
		if got != want {
			t.Errorf("after %v there were %d tokens, want %d", wait, got, want)
		}
	}
	expect(0, burst+1)
	expect(time.Second-1, 0)
	expect(1, 1)
	expect(time.Hour, burst+1)
	b.Take()
	expect(2*time.Second, 1)
}
