package sender

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/congestion"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

func TestTheNetworksHeadersAreCountedAndPaced(t *testing.T) {
	const packetSize = 1250 // It takes a millisecond.
	cfg := fileConfig(nil)
	cfg.Headers = 50
	tr := newTransmitter(cfg, congestion.New(cfg.Rate, packetSize, false), packetSize, epoch)

	batch := Batch{Bytes: make([]byte, 2*1200), Size: 1200}
	tr.sendData(epoch, batch, forFirstTransmission)
	tr.sendData(epoch, batch, forRepair)
	tr.countFeedback(100)
	if want := (report.Sent{First: 2, Repair: 2, Bytes: 4 * packetSize, FeedbackBytes: 150}); tr.sent != want {
		t.Errorf("counted %+v, want %+v", tr.sent, want)
	}
	if wait := tr.readyAt().Sub(epoch); wait != 4*time.Millisecond {
		t.Errorf("the next batch waits %v", wait)
	}

	now := tr.readyAt()
	_, notBefore := tr.sendControl(now, &wire.Ack{})
	if airtime := tr.readyAt().Sub(now); notBefore.Sub(now) != controlSpacing*airtime {
		t.Errorf("a message of %v holds the next back for %v", airtime, notBefore.Sub(now))
	}
}

func TestTheSendLogKnowsWhenAPacketLeft(t *testing.T) {
	const batches = sendLogSize + 5
	var log sendLog
	for i := range int64(batches) {
		log.add(uint64(10*(i+1)), congestion.Departure{At: time.Unix(i, 0)})
	}
	for packet, want := range map[uint64]int64{1: 5, 100: 9, 101: 10, 10 * batches: batches - 1} {
		if got := log.departure(packet).At.Unix(); got != want {
			t.Errorf("packet %d left at %d, want %d", packet, got, want)
		}
	}
}
