package harness

import (
	"os/exec"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/test/testenv"
)

// LAN is a Network of namespaces, where the daemons use their default group.
type LAN struct {
	*Network
	// Hosts sets loss, shapes links and takes them down.
	Hosts *lan.LAN
}

// NewLAN needs root, and builds a LAN that lasts as long as the test.
func NewLAN(t testing.TB, c lan.Config) *LAN {
	t.Helper()
	l := testenv.LAN(t, c)
	network := &Network{
		t:             t,
		startSender:   l.Sender.Start,
		startReceiver: func(i int, cmd *exec.Cmd) error { return l.Receivers[i].Start(cmd) },
	}
	return &LAN{Network: network, Hosts: l}
}

// AddSegment adds a segment behind a host. Its receivers are numbered on from the present ones.
func (l *LAN) AddSegment(c lan.SegmentConfig) *lan.Segment {
	l.t.Helper()
	s, err := l.Hosts.AddSegment(c)
	testenv.Must(l.t, err)
	return s
}

// DropMulticast says whether the switch keeps multicast from the host of receiver i.
func (l *LAN) DropMulticast(i int, drop bool) {
	l.t.Helper()
	testenv.Must(l.t, l.Hosts.Receivers[i].DropMulticast(drop))
}

// SetLoss makes the kernel of every receiver drop that share of its datagrams.
func (l *LAN) SetLoss(p float64) {
	l.t.Helper()
	for _, h := range l.Hosts.Receivers {
		testenv.Must(l.t, h.SetLoss(p))
	}
}

// Receivers starts rlnc-rx on every host, and waits until all listen.
func (l *LAN) Receivers(args ...string) []*Daemon {
	l.t.Helper()
	all := make([]*Daemon, len(l.Hosts.Receivers))
	for i := range all {
		all[i] = l.NewReceiver(i, args...).Start()
	}
	for _, d := range all {
		d.Await("listening")
	}
	return all
}

// SenderOn starts rlnc-tx on the host of receiver i, as a second sender.
func (l *LAN) SenderOn(i int, args ...string) *Daemon {
	l.t.Helper()
	d := l.NewSender(args...)
	d.start = l.Hosts.Receivers[i].Start
	return d.Start()
}

// AwaitSent waits until the sender's link has carried that many bytes in all.
func (l *LAN) AwaitSent(bytes uint64) {
	l.t.Helper()
	Eventually(l.t, "the sender's traffic", func() bool {
		c, err := l.Hosts.Sender.Counters()
		testenv.Must(l.t, err)
		return c.SentBytes >= bytes
	})
}
