package e2e

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

var families = map[string]string{"IPv4": "239.255.1.2:7667", "IPv6": "[ff15::1]:7667"}

func TestNoFlags(t *testing.T) {
	t.Parallel()
	net := harness.NewLAN(t, lan.Config{Receivers: 3})
	file := harness.File(t, "a.bin", 4*mib)
	net.SetLoss(0.1)
	all := net.Receivers()
	net.Sender(file).Expect(0)
	for _, rx := range all {
		rx.Await(`^a\.bin: 4(\.0+)? MiB received and verified`, `measured +95% interval +predicted`,
			`^ *loss +\d`, `^ *outage +\d`, `^ *mean transmissions +\d`, `^ *mean time, ms +\d`)
		rx.Holds(file)
		if !rx.Running() {
			t.Errorf("%s stopped serving", rx.Name)
		}
	}
}

func TestEveryCodeAndField(t *testing.T) {
	type coding struct {
		group, code string
		field       int
	}
	cases := map[string]coding{}
	for family, group := range families {
		cases[family+",rs"] = coding{group, "rs", 256}
		for _, code := range []string{"systematic", "nonsystematic"} {
			for _, field := range []int{2, 4, 16, 256} {
				cases[fmt.Sprintf("%s,%s,q=%d", family, code, field)] = coding{group, code, field}
			}
		}
	}
	testenv.Each(t, cases, func(t *testing.T, c coding) {
		net := harness.NewLAN(t, lan.Config{Receivers: 3})
		file := harness.File(t, "a.bin", 4*mib+1)
		net.SetLoss(0.1)
		all := net.Receivers("--once", "--group", c.group)
		tx := net.Sender("--group", c.group, "--code", c.code, "--field", strconv.Itoa(c.field), "--receivers", "3", file)
		delivered(file, tx, all...)
		for _, rx := range all {
			r := rx.Report()
			sameFamily := strings.Contains(r.Sender, ":") == strings.HasPrefix(c.group, "[")
			if r.Code != c.code || r.Field != c.field || !sameFamily {
				t.Errorf("%s received %s over GF(%d) from %s", rx.Name, r.Code, r.Field, r.Sender)
			}
			if math.Abs(r.Measured.Loss-0.1) > 0.05 {
				t.Errorf("%s measured a loss of %.3f", rx.Name, r.Measured.Loss)
			}
		}
	})
}

func TestHeavyLossOfControlPacketsToo(t *testing.T) {
	testenv.Each(t, map[string]int64{"one byte": 1, "many generations": 4 * mib}, func(t *testing.T, size int64) {
		net := harness.NewLAN(t, lan.Config{Receivers: 8})
		file := harness.File(t, "a.bin", size)
		net.SetLoss(0.3)
		for _, h := range net.Hosts.Receivers {
			testenv.Must(t, h.SetUplinkLoss(0.3))
		}
		// A daemon that could finish only by a timeout would outlast the test.
		all := net.Receivers("--once", "--timeout", "1h")
		tx := net.Sender("--receivers", "8", "--wait", "1h", "--timeout", "1h", file)
		delivered(file, tx, all...)
		tx.Await("verified by 8 of 8")
	})
}

func TestOverheadFollowsTheLoss(t *testing.T) {
	type link struct {
		loss     float64
		minOmega int
		maxOmega int
		maxWire  float64 // This is the most bytes that may be sent for each byte of the file.
	}
	testenv.Each(t, map[string]link{
		"clean": {0, 0, 0, 1.07},
		"10%":   {0.1, 15, 50, 1.25},
		"30%":   {0.3, 80, 150, 1.63},
	}, func(t *testing.T, c link) {
		const size = 16 * mib
		net := harness.NewLAN(t, lan.Config{Receivers: 3})
		file := harness.File(t, "a.bin", size)
		net.SetLoss(c.loss)
		all := net.Receivers("--once")
		// At this rate no socket overflows, however busy the machine.
		tx := net.Sender("--receivers", "3", "--rate", "60mbit", file)
		delivered(file, tx, all...)
		link, err := net.Hosts.Sender.Counters()
		testenv.Must(t, err)
		omega := tx.SenderReport().Omega
		wire := float64(link.SentBytes) / size
		t.Logf("omega %d, %.3f bytes on the wire for each of the file", omega, wire)
		if omega < c.minOmega || omega > c.maxOmega || wire > c.maxWire {
			t.Errorf("want omega from %d to %d, and at most %v bytes", c.minOmega, c.maxOmega, c.maxWire)
		}
	})
}

// This test is not parallel, since its processes would starve those of other tests.
func TestSixtyFourReceivers(t *testing.T) {
	net := harness.NewLAN(t, lan.Config{Receivers: 64})
	file := harness.File(t, "a.bin", 3*mib)
	net.SetLoss(0.1)
	all := net.Receivers("--once")
	tx := net.Sender("--receivers", "64", "--rate", "10mbit", file)
	delivered(file, tx, all...)
	tx.Await("verified by 64 of 64")

	link, err := net.Hosts.Sender.Counters()
	testenv.Must(t, err)
	share := float64(link.ReceivedBytes) / float64(link.SentBytes)
	// Reports go by the clock, so a machine too busy to keep the pace raises their
	// share. Even so it stays far below that of one report a lost packet, 50%.
	const maxShare = 0.2
	t.Logf("feedback was %.2f%% of the bytes sent, in %.2f s", 100*share, tx.SenderReport().Seconds)
	if share > maxShare {
		t.Error("feedback has imploded")
	}
}
