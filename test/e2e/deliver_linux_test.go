package e2e

import (
	"testing"

	"github.com/rlncast/rlncast/internal/lan"
	"github.com/rlncast/rlncast/test/harness"
)

func TestNoFlags(t *testing.T) {
	t.Parallel()
	net, file := harness.NewLAN(t, lan.Config{Receivers: 3}), harness.File(t, "a.bin", 4<<20)
	net.SetLoss(0.1)
	all := net.Receivers()
	net.Sender(file).Expect(0)
	for _, rx := range all {
		if !rx.Report().Complete {
			t.Errorf("%s reports a failure", rx.Name)
		}
		rx.Holds(file)
	}
}
