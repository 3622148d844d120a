package relay

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestKeysAndSignaturesHoldThroughAChain(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	last := s.extend(farB)
	s.SetLoss(0.1)
	key := "--key-file=" + harness.Key(t)
	file := harness.File(t, "a.bin", size)
	trusting := s.relay("--once", key, "--trust", trustFile)
	keyless := s.Receiver(farA, "--once")
	indifferent := s.Receiver(farB, relaying("--once", key)...)
	far := s.Receiver(last, "--once", key, "--trust", trustFile)
	tx := s.Sender("--receivers", "3", key, "--sign-key", signingKey, file)

	delivered(file, tx, trusting, indifferent, far)
	if got := far.Report(); got.Signer == "" || got.Signer != tx.SenderReport().Signer || !got.Encrypted {
		t.Errorf("the last receiver reports %+v", got.Transfer)
	}
	keyless.Await("a sender is using a key")
	keyless.Lacks(file)
}

// Only the hop behind the relay has to carry every byte.
func TestSigningCostsNoSavingsUpToARelay(t *testing.T) {
	newer := append(sample.Bytes(1, longSize), make([]byte, 2*longSize)...)
	older := bytes.Clone(newer)
	copy(older[mib:], "an older version")
	type held struct {
		bytes    []byte
		mostSent uint64
	}
	testenv.Each(t, map[string]held{
		"fresh":     {nil, 3 * longSize / 2},
		"updating":  {older, longSize / 4},
		"unchanged": {newer, longSize / 4},
	}, func(t *testing.T, atRelay held) {
		s := newSite(t)
		s.SetLoss(0.1)
		file := filepath.Join(t.TempDir(), "a.bin")
		must(t, os.WriteFile(file, newer, 0o644))
		relay := s.relay("--once", "--overwrite", "--trust", trustFile)
		if atRelay.bytes != nil {
			must(t, os.WriteFile(filepath.Join(relay.Cmd.Dir, "a.bin"), atRelay.bytes, 0o644))
		}
		far := s.Receiver(farA, "--once", "--trust", trustFile)
		tx := s.Sender("--receivers", "2", "--rate", "200mbit", "--sign-key", signingKey, file)

		delivered(file, tx, relay, far)
		if sent := tx.SenderReport().Sent.Bytes; sent > atRelay.mostSent || far.Report().Signer == "" {
			t.Errorf("the sender sent %d bytes, and the far receiver reports %+v", sent, far.Report().Transfer)
		}
	})
}

func TestARelayAddsNoTrust(t *testing.T) {
	testenv.Each(t, map[string][]string{
		"unsigned":            nil,
		"another key":         {"--sign-key", testKey("carol.pem")},
		"compressed, one way": {"--sign-key", signingKey, "--one-way", "--compress", "on", "--rate", slowRate},
	}, func(t *testing.T, txFlags []string) {
		s := newSite(t)
		file := harness.File(t, "a.bin", size)
		relay := s.relay("--once")
		wary := s.Receiver(farA, "--once", "--trust", trustFile)
		careless := s.Receiver(farB, "--once")
		delivered(file, s.Sender(append(txFlags, file)...), relay, careless)
		wary.Await("ignoring a transfer")
		wary.Lacks(file)
	})
}

func TestARelayDoesNotMakeAnOldTransferNew(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	older := harness.File(t, "a.bin", size)
	newer := filepath.Join(t.TempDir(), "a.bin")
	must(t, os.WriteFile(newer, []byte("the newer version"), 0o644))
	far := s.Receiver(farA, "--overwrite", "--trust", trustFile)

	// The older transfer has begun, but nothing passes it on until the newer one has been stored.
	stale := s.Sender("--receivers", "2", "--sign-key", signingKey, older)
	stale.Await("waiting for receivers")
	s.SenderOn(farB, "--sign-key", signingKey, newer).Expect(0)
	s.relay("--once")

	stale.Expect(1)
	wantRows(t, stale.SenderReport().Receivers, table{"rx1": "verified", "rx3": "failed via rx1"})
	far.Holds(newer)
}
