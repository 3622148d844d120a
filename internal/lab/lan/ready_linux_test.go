package lan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/testenv"
)

// addressBacklog returns a function that gives the kernel many IPv6 addresses to bring into use.
// One worker does that for the whole machine, so the next address waits for its turn.
func addressBacklog(t *testing.T) (fill func()) {
	t.Helper()
	// These keep the worker busy for longer than it takes to start and end a command.
	const addresses = 1000
	h := testenv.LAN(t, lan.Config{}).Sender
	must(t, h.Sysctl("ipv6/conf/lan0/keep_addr_on_down", "1"))

	var script strings.Builder
	for i := range addresses {
		fmt.Fprintf(&script, "address add fd99::%x/128 dev lan0 noprefixroute\n", i+1)
	}
	testenv.Tool(t, "ip")
	add := h.Command(t.Context(), "ip", "-batch", "-")
	add.Stdin = strings.NewReader(script.String())
	must(t, add.Run())

	return func() { testenv.RunIn(t, h.Namespace, "ip link set lan0 down", "ip link set lan0 up") }
}

func TestFirstIPv6DatagramArrivesOnABusyMachine(t *testing.T) {
	const rounds = 5
	fill := addressBacklog(t)
	for range rounds {
		fill()
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		h := l.Receivers[0]
		from := bind(t, l.Sender, l.Sender.IPv6)
		if !reaches(from, bind(t, h, h.IPv6)) {
			t.Error("a new host missed its first datagram")
		}

		must(t, h.Down())
		fill()
		must(t, h.Up())
		if !reaches(from, bind(t, h, h.IPv6)) {
			t.Error("a host that came up again missed its first datagram")
		}

		added := h.IPv6.Next()
		fill()
		testenv.RunIn(t, h.Namespace, "ip address add "+added.String()+"/64 dev lan0 nodad")
		if !reaches(from, bind(t, h, added)) {
			t.Error("an added address missed its first datagram")
		}
	}
}
