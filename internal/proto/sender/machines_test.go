package sender

import (
	"net/netip"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	diskA = 1 + iota
	diskB
)

// runOf returns a run on a host and one of its disks, which lasts from one second to another.
func runOf(host, disk uint64, from, to int64, status wire.Status) *peer {
	return &peer{
		identity: identity{machine: disk, host: host, destination: disk, startedAt: time.Unix(from, 0)},
		address:  netip.AddrFrom4([4]byte{10, 0, 0, byte(host)}),
		heardAt:  time.Unix(to, 0),
		status:   status,
	}
}

var (
	verified  = wire.Status{State: wire.Verified}
	failed    = wire.Status{State: wire.Failed}
	undecided = wire.Status{State: wire.Failed, Undecided: true}
	preparing = wire.Status{State: wire.Preparing}
	lacking   = wire.Status{State: wire.Receiving, Needs: []wire.Need{{Count: 1}}}
)

func TestMachinesAreCounted(t *testing.T) {
	for name, c := range map[string]struct {
		first    *peer
		second   *peer
		joined   int
		verified int
	}{
		"clones":                      {runOf(1, diskA, 0, 1, verified), runOf(2, diskA, 2, 3, verified), 2, 2},
		"two disks side by side":      {runOf(1, diskA, 0, 2, verified), runOf(1, diskB, 1, 3, verified), 2, 2},
		"two disks in turn":           {runOf(1, diskA, 0, 1, verified), runOf(1, diskB, 2, 3, verified), 1, 1},
		"one copy, written twice":     {runOf(1, diskA, 0, 2, verified), runOf(1, diskA, 1, 3, verified), 1, 1},
		"a failure made good":         {runOf(1, diskA, 0, 1, failed), runOf(1, diskA, 2, 3, verified), 1, 1},
		"a copy being checked again":  {runOf(1, diskA, 0, 1, verified), runOf(1, diskA, 2, 3, preparing), 1, 1},
		"a copy found wanting":        {runOf(1, diskA, 0, 1, verified), runOf(1, diskA, 2, 3, lacking), 1, 0},
		"a failure on the other disk": {runOf(1, diskA, 0, 1, verified), runOf(1, diskB, 2, 3, failed), 1, 1},
		"the first release, again":    {runOf(0, diskA, 0, 1, lacking), runOf(0, diskA, 2, 3, verified), 1, 1},
		"the first release, two":      {runOf(0, diskA, 0, 1, verified), runOf(0, diskB, 2, 3, verified), 2, 2},
	} {
		table := roster{runs: []*peer{c.first}}
		table.add(c.second)
		if joined, verified := table.countMachines(); joined != c.joined || verified != c.verified {
			t.Errorf("%s: %d joined and %d verified, want %d and %d", name, joined, verified, c.joined, c.verified)
		}
	}
}

func TestARunThatIsHeardAgainWasNotReplaced(t *testing.T) {
	first := runOf(1, diskA, 0, 1, lacking)
	second := runOf(1, diskB, 2, 2, lacking)
	table := roster{runs: []*peer{first}}
	table.add(second)

	first.heardAt = time.Unix(3, 0)
	first.checkSuccessor()
	if joined, _ := table.countMachines(); joined != 2 {
		t.Errorf("%d joined, want 2", joined)
	}
}

func TestWhoHasBeenServedBefore(t *testing.T) {
	for name, c := range map[string]struct {
		earlier *peer
		served  bool
	}{
		"verified":                   {runOf(1, diskB, 0, 1, verified), true},
		"verified on the other disk": {runOf(1, diskA, 0, 1, verified), true},
		"failed on the other disk":   {runOf(1, diskA, 0, 1, failed), true},
		"failed on this disk":        {runOf(1, diskB, 0, 1, failed), false},
		"could not choose":           {runOf(1, diskA, 0, 1, undecided), false},
		"killed halfway":             {runOf(1, diskA, 0, 1, lacking), false},
		"finished after this began":  {runOf(1, diskA, 0, 3, verified), false},
		"another host":               {runOf(2, diskB, 0, 1, verified), false},
	} {
		table := roster{runs: []*peer{c.earlier}}
		if got := table.servedBefore(runOf(1, diskB, 2, 4, preparing)); got != c.served {
			t.Errorf("%s: served before is %v", name, got)
		}
	}
}
