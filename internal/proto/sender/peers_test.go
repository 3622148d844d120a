package sender

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

func TestALongReportIsCutWithoutVouchingForTheRest(t *testing.T) {
	status := wire.Status{Horizon: 1000}
	for g := range uint32(2 * maxNeeds) {
		status.Needs = append(status.Needs, needPackets(2*g, 1))
	}
	var p peer
	p.update(epoch, &status, time.Second)
	clear(status.Needs) // The caller uses the slice again.

	if len(p.status.Needs) != maxNeeds || p.nextNeed(1) != 2 || p.status.Horizon != 2*maxNeeds {
		t.Errorf("kept %d needs, and a horizon of %d", len(p.status.Needs), p.status.Horizon)
	}
}

func TestARestartedReceiverIsDroppedOnceItIsOverdue(t *testing.T) {
	table := newPeerTable(0, &roster{})
	old := table.admit(epoch, &wire.Status{Session: 1, Host: 1}, testAddress, 0)
	table.admit(epoch, &wire.Status{Session: 2, Host: 1}, testAddress, 0)

	table.dropReplaced()
	before := len(table.list)
	old.overdue = true
	table.dropReplaced()
	if before != 2 || len(table.list) != 1 || !table.find(1).closed() {
		t.Errorf("%d peers before and %d after", before, len(table.list))
	}
}

func TestAnOverdueReceiverIsInactiveButKeepsItsNeeds(t *testing.T) {
	overdue := receiving(2)
	overdue.overdue = true
	silent := receiving(1)
	silent.silent = true

	var group survey
	group.take([]*peer{receiving(5), overdue, silent, {status: verified}})
	if group.open != 2 || len(group.active) != 1 || group.firstNeeded != 2 {
		t.Errorf("the survey is %+v", group)
	}
}

func TestNewDataWaitsWhileMostPilotsHaveNoRoom(t *testing.T) {
	twoGenerations := inFlight{sent: 1 + 2*testK, perGeneration: testK}
	for full, want := range []bool{true, true, true, false, false} {
		var group survey
		for i := range 4 {
			p := receiving(0)
			p.path.Pilot = true
			p.mostRoom = 2 * p.status.Room
			if i < full {
				p.status.Room = 2
			}
			group.add(p)
		}
		if got := group.hasRoom(twoGenerations); got != want {
			t.Errorf("with %d of 4 pilots full, room is %v", full, got)
		}
	}
}

func TestADestinationThatKeepsUpDoesNotWaitForSlowerOnes(t *testing.T) {
	var group survey
	for _, room := range []uint32{0, 0, 90} {
		p := receiving(0)
		p.path.Pilot = true
		p.mostRoom = 100
		p.status.Room = room
		group.add(p)
	}
	if !group.hasRoom(inFlight{sent: 1, perGeneration: testK}) {
		t.Error("new data waits")
	}
}

func TestAMachinesRow(t *testing.T) {
	failedAgain := &peer{
		identity:    identity{machine: diskB},
		status:      wire.Status{State: wire.Failed, Error: "no space"},
		earlierCopy: &peer{status: verified},
	}
	for _, c := range []struct {
		p       *peer
		state   report.State
		problem string
	}{
		{&peer{status: verified}, report.Verified, ""},
		{failedAgain, report.Verified, "a later run there failed: no space"},
		{&peer{dismissed: "stalled"}, report.Failed, "stalled"},
		{&peer{overdue: true}, report.Silent, "stopped answering"},
		{&peer{status: lacking}, report.Behind, "the sender stopped first"},
		{receiving(0), report.Receiving, "the sender stopped first"},
	} {
		if row := machineRow(c.p, payloadSize{}, done); row.State != c.state || row.Error != c.problem {
			t.Errorf("the row says %s and %q, want %s and %q", row.State, row.Error, c.state, c.problem)
		}
	}
}
