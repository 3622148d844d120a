package relay

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

const (
	mib = 1 << 20
	// size spans several generations, and ends in a short packet.
	size = 2*mib + 1
	// longSize takes some seconds at slowRate, so that a test can act while it is being sent.
	longSize = 6 * mib
	slowRate = "16mbit"
	// slowPort is slowRate as a port's limit.
	slowPort = 16_000_000
	// singly sends one generation at a time, so that a relay has something to pass on early in a short transfer.
	singly = "--interleave=1"
)

// These are the hosts of a site. Their receivers are named rx1 to rx4.
const (
	gateway = iota
	neighbour
	farA
	farB
)

var must = testenv.Must

func TestMain(m *testing.M) { testenv.MainForWaitingTests(m) }

// site is the sender's segment, with a gateway and its neighbour, and a far segment of two hosts behind the gateway.
type site struct {
	*harness.LAN
	t   *testing.T
	far *lan.Segment
}

func newSite(t *testing.T) *site {
	net := harness.NewLAN(t, lan.Config{Receivers: 2})
	far := net.AddSegment(lan.SegmentConfig{Behind: net.Hosts.Receivers[gateway], Receivers: 2})
	return &site{LAN: net, t: t, far: far}
}

// extend adds a segment behind a host, and returns the number of its one host.
func (s *site) extend(behind int) int {
	s.AddSegment(lan.SegmentConfig{Behind: s.Hosts.Receivers[behind], Receivers: 1})
	return len(s.Hosts.Receivers) - 1
}

// relaying returns the flags of a relay between a host's two interfaces, and then some more.
func relaying(more ...string) []string {
	return slices.Concat([]string{"--iface", lan.Link, "--relay", lan.Downlink}, more)
}

// relay starts a relay on the gateway.
func (s *site) relay(args ...string) *harness.Daemon {
	s.t.Helper()
	return s.Receiver(gateway, relaying(args...)...)
}

// slowDown limits what reaches a host.
func (s *site) slowDown(host int) {
	must(s.t, s.Hosts.Receivers[host].ShapePort(lan.Shape{BitsPerSecond: slowPort}))
}

// received returns how many bytes have reached a host's first interface.
func (s *site) received(host int) uint64 {
	c, err := s.Hosts.Receivers[host].Counters()
	must(s.t, err)
	return c.ReceivedBytes
}

func (s *site) awaitReceived(host int, bytes uint64) {
	s.t.Helper()
	harness.Eventually(s.t, "traffic to a host", func() bool { return s.received(host) >= bytes })
}

// awaitCopy waits until a folder has a file of the original's name.
func awaitCopy(t *testing.T, original, folder string) {
	t.Helper()
	harness.Eventually(t, "a copy", func() bool {
		_, err := os.Stat(filepath.Join(folder, filepath.Base(original)))
		return err == nil
	})
}

// delivered requires the sender and receivers to exit 0, with exact copies.
func delivered(file string, tx *harness.Daemon, receivers ...*harness.Daemon) {
	tx.Expect(0)
	for _, rx := range receivers {
		rx.Expect(0)
		rx.Holds(file)
	}
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

// wantOutput requires a receiver to exit 0 with that on its standard output.
func wantOutput(t *testing.T, rx *harness.Daemon, content string) {
	t.Helper()
	rx.Expect(0)
	if got := rx.Stdout(); got != content {
		t.Errorf("%s wrote %d bytes that are not the %d sent", rx.Name, len(got), len(content))
	}
}

// table has the state of each receiver by its name, as in "verified" or "failed via rx1".
type table map[string]string

// wantRows requires exactly one row for each receiver of a table.
func wantRows(t *testing.T, rows []report.Peer, want table) {
	t.Helper()
	got := table{}
	for _, row := range rows {
		got[row.Name] = string(row.State)
		if row.Relay != "" {
			got[row.Name] += " via " + row.Relay
		}
	}
	if len(rows) != len(want) || !maps.Equal(got, want) {
		t.Errorf("the rows are %+v, want %v", rows, want)
	}
}

// These are the two halves of a key for tests.
var (
	signingKey = testKey("alice")
	trustFile  = testKey("alice.pub")
)

func testKey(name string) string {
	path, err := filepath.Abs(filepath.Join("../../internal/text/sshkey/testdata", name))
	if err != nil {
		panic(err)
	}
	return path
}
