package sender

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/units"
)

func TestThroughputIsWhatWasSentWhileBusy(t *testing.T) {
	var meter throughput
	const pace = units.Gbit
	if got := meter.update(time.Millisecond, 1000, pace); got != pace {
		t.Errorf("before the first measurement: %v", got)
	}
	if got := meter.update(time.Second, 12_500_000, pace); got != 100*units.Mbit {
		t.Errorf("12.5 MB in a second: %v", got)
	}
	if got := meter.update(time.Second, 12_500_000, 10*units.Mbit); got != 10*units.Mbit {
		t.Errorf("under a lower pace: %v", got)
	}
	if got := meter.update(2*time.Second, 15_000_000, pace); got < 20*units.Mbit || got > 30*units.Mbit {
		t.Errorf("after a second at 20 Mbit/s: %v", got)
	}
}
