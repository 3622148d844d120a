package relay

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
)

func TestTheSendersTableHasEveryone(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	last := s.extend(farB)
	s.SetLoss(0.1)
	file := harness.File(t, "a.bin", size)
	receivers := []*harness.Daemon{
		s.relay("--once"),
		s.Receiver(neighbour, "--once"),
		s.Receiver(farA, "--once"),
		s.Receiver(farB, relaying("--once")...),
	}
	tx := s.Sender("--receivers", "5", file)
	receivers[farB].Await("receiving")
	receivers = append(receivers, s.Receiver(last, "--once"))

	delivered(file, tx, receivers...)
	tx.Await("sending receivers=5", `^ *rx5 +10\.77\.2\.11 .*% .* verified +via rx4$`, "verified by 5 of 5")
	wantRows(t, tx.SenderReport().Receivers, table{
		"rx1": "verified",
		"rx2": "verified",
		"rx3": "verified via rx1",
		"rx4": "verified via rx1",
		"rx5": "verified via rx4",
	})
	wantRows(t, receivers[gateway].Report().Relayed, table{"rx3": "verified", "rx4": "verified", "rx5": "verified via rx4"})
}

func TestDataIsPassedOnWhileItArrives(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := harness.File(t, "a.bin", longSize)
	relay := s.relay("--once")
	far := s.Receiver(farA, "--once")
	tx := s.Sender("--receivers", "2", "--rate", slowRate, singly, file)
	s.awaitReceived(gateway, longSize/2)
	tx.Signal(syscall.SIGSTOP)

	s.awaitReceived(farA, longSize/8)
	relay.Lacks(file)
	tx.Signal(syscall.SIGCONT)
	delivered(file, tx, relay, far)
}

func TestAStalledFarSegmentHoldsUpOnlyTheRelaysEnd(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := harness.File(t, "a.bin", longSize)
	ran := filepath.Join(t.TempDir(), "ran")
	program := filepath.Join(t.TempDir(), "program")
	must(t, os.WriteFile(program, []byte("#!/bin/sh\n: >"+ran+"\n"), 0o755))
	relay := s.relay("--once", "--verbose", "--exec", program)
	far := s.Receiver(farA, "--once")
	tx := s.Sender("--receivers", "3", "--verbose", file)
	relay.Await("receiver joined") // The receiver logs its start before the relay has its hello.
	far.Signal(syscall.SIGSTOP)

	near := s.Receiver(neighbour, "--once")
	near.Expect(0)
	near.Holds(file)
	awaitCopy(t, file, relay.Cmd.Dir)
	if _, err := os.Stat(ran); err == nil || !tx.Running() {
		t.Error("the transfer has ended without the receiver behind the relay")
	}

	far.Signal(syscall.SIGCONT)
	delivered(file, tx, relay, far)
	_, err := os.Stat(ran)
	must(t, err)
}

func TestLateAndRestartedReceiversAreOneRowEach(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := harness.File(t, "a.bin", longSize)
	out := t.TempDir()
	relay := s.relay("--once")
	first := s.Receiver(farA, "--once", "--out", out)
	tx := s.Sender("--receivers", "2", "--rate", slowRate, singly, file)
	s.awaitReceived(gateway, longSize/4)
	first.Kill()
	late := s.Receiver(farB, "--once")
	late.Await("receiving")
	again := s.Receiver(farA, "--once", "--out", out)

	delivered(file, tx, relay, late)
	again.Expect(0)
	wantRows(t, tx.SenderReport().Receivers, table{"rx1": "verified", "rx3": "verified via rx1", "rx4": "verified via rx1"})
}

func TestAFailureBehindARelayIsTheSendersAndNotTheRelays(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	file := harness.File(t, "a.bin", size)
	relay := s.relay("--once")
	s.Receiver(farA, "--once", "--max-size", "1k")
	tx := s.Sender("--receivers", "2", file)

	tx.Expect(1)
	tx.Await("^rx3: .*--max-size", "1 of the 2 expected")
	wantRows(t, tx.SenderReport().Receivers, table{"rx1": "verified", "rx3": "failed via rx1"})
	relay.Expect(0)
}

func TestTheSenderHearsWhoDeclinesBehindARelay(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	last := s.extend(farB)
	file := harness.File(t, "a.bin", size)
	s.relay("--once")
	s.Receiver(farB, relaying("--once")...)
	s.Receiver(last, "--once", "--trust", trustFile)
	tx := s.Sender("--receivers", "4", file)
	tx.Await(`does not take this transfer name=rx5 .*only signed transfers.* \(via rx4\) \(via rx1\)`)

	s.Receiver(farA, "--once")
	s.Receiver(neighbour, "--once")
	tx.Expect(0)
	if declined := tx.SenderReport().Declined; len(declined) != 1 || declined[0].Name != "rx5" {
		t.Errorf("the sender lists %+v", declined)
	}
}
