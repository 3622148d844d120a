package signed

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// spoilFrom spoils every packet of generation first and the later ones, however often they are sent.
func spoilFrom(first uint32) rule {
	return always(func(d *wire.Data) {
		if d.Generation >= first {
			spoilData(d)
		}
	})
}

// stopOnceForged ends a transfer that cannot succeed, once the receiver has seen a forgery.
func stopOnceForged(tx, rx *harness.Daemon) {
	rx.Await("differs from what was signed")
	_ = tx.Cmd.Process.Signal(os.Interrupt) // A one-way sender may have ended already.
	tx.Wait()
	rx.Expect(1)
}

// The other tests would prove nothing if the forger's packets had no effect anyway.
func TestForgerReachesTheOutputOfAReceiverWithoutTrust(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		s := newScene(t)
		s.apply(chain(spoilFrom(3), lose(first[*wire.Parity])))
		device := testenv.LoopDevice(t, make([]byte, size))
		rx := s.gullible("--device", device)
		s.signed(c.args(s)...)
		rx.Expect(1)
		if !bytes.Contains(s.read(device), []byte(marker)) {
			t.Error("the forged bytes are not on the device")
		}
	})
}

// wantOldOrSigned fails the test if the device has a byte that is neither its own nor the scene's.
func (s *scene) wantOldOrSigned(device string, old []byte) {
	now, err := os.ReadFile(device)
	if err != nil {
		s.t.Error(err)
	}
	for i, b := range now {
		if b != old[i] && b != s.content[i] {
			s.t.Errorf("byte %d of the device is not the signer's", i)
			return
		}
	}
}

// watching looks at the device many times during a transfer.
func (s *scene) watching(device string, old []byte) rule {
	const packetsBetweenLooks = 64
	return always(func(d *wire.Data) {
		if d.Sequence%packetsBetweenLooks == 0 {
			s.wantOldOrSigned(device, old)
		}
	})
}

func TestNoForgedByteReachesADevice(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		s := newScene(t)
		old := sample.Bytes(2, size)
		device := testenv.LoopDevice(t, old)
		args := c.args(s)

		rx := s.trusting("--device", device)
		stopOnceForged(s.signedUnder(chain(spoilFrom(5), s.watching(device, old)), rx, args...), rx)
		s.wantOldOrSigned(device, old)

		s.state = t.TempDir() // One way, forged packets on the shelf would spoil their generations once more.
		rx = s.trusting("--device", device)
		s.wantSuccess(s.signedUnder(chain(instead(of(9), spoilData), s.watching(device, old)), rx, args...), rx)
		s.wantContent(s.read(device))
	})
}

func TestNoForgedByteReachesStandardOutput(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		s := newScene(t)
		rx := s.trusting("--out", "-")
		stopOnceForged(s.signedUnder(spoilFrom(5), rx, c.args(s)...), rx)
		if !bytes.HasPrefix(s.content, []byte(rx.Stdout())) {
			t.Error("the output is not the start of what was signed")
		}
	})
}

func TestForgedDataGetsNoNameAndRunsNothing(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
		s := newScene(t)
		hook, log := s.hook()
		rx := s.trusting("--once", "--exec", hook)
		stopOnceForged(s.signedUnder(spoilFrom(0), rx, c.args(s)...), rx)
		rx.Lacks(name)
		s.wantText(log, "")
	})
}

func TestResumingKeepsWhatWasSigned(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	file := s.file()
	out := t.TempDir()
	rx := s.trusting("--once", "--out", out)
	stopOnceForged(s.signedUnder(spoilFrom(10), rx, file), rx)

	rx = s.trusting("--once", "--out", out)
	s.wantSuccess(s.signedUnder(instead(first, spoilData), rx, file), rx)
	s.wantContent(s.read(out, name))
	if rx.Report().Saved.Held == 0 {
		t.Error("nothing was resumed")
	}
}

func TestResumingIgnoresWhatAnUncheckedRunHasLeft(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	file := s.file()
	out := t.TempDir()
	s.apply(chain(spoilFrom(0), lose(func(d *wire.Data) bool { return d.Generation > 10 })))
	rx := s.gullible("--once", "--out", out)
	s.signed("--one-way", "--omega", "0", file).Expect(0)
	rx.Expect(1)

	rx = s.trusting("--once", "--out", out)
	s.wantSuccess(s.signedUnder(nil, rx, file), rx)
	s.wantContent(s.read(out, name))
	if rx.Report().Saved.Held != 0 || rx.Count("afresh") > 0 {
		t.Error("unchecked data was resumed from")
	}
}

func TestUpdateWithAForgedIndex(t *testing.T) {
	testenv.Each(t, map[string]bool{"file": false, "device": true}, func(t *testing.T, toDevice bool) {
		s := newScene(t)
		s.content = sample.Bytes(1, 4<<20)
		target := s.file()
		flags := []string{"--once", "--overwrite", "--out", filepath.Dir(target)}
		if toDevice {
			target = testenv.LoopDevice(t, s.content)
			flags = []string{"--device", target}
		}
		copy(s.content[size:], "a change")

		rx := s.trusting(flags...)
		s.wantSuccess(s.signedUnder(instead(first, spoilData), rx, s.file()), rx)
		s.wantContent(s.read(target))
		s.wantForged(rx, 1)
		if held := rx.Report().Saved.Held; held < uint64(len(s.content)/2) {
			t.Errorf("only %d bytes were kept", held)
		}
	})
}

// rewrite forges one packet of generation 0, with other text in it.
func rewrite(old, replacement string) rule {
	return instead(
		func(d *wire.Data) bool { return d.Generation == 0 && bytes.Contains(d.Payload, []byte(old)) },
		func(d *wire.Data) { d.Payload = bytes.Replace(d.Payload, []byte(old), []byte(replacement), 1) })
}

func TestNamesModesAndLinksOfATree(t *testing.T) {
	forgeries := map[string][2]string{
		"name": {"script", "scrimp"},
		"link": {"linkscript", "linkimage/"},
		"mode": {"\x06\x01\xc0", "\x06\x01\xff"}, // In the manifest, the mode follows the name's length.
	}
	testenv.Each(t, forgeries, func(t *testing.T, forgery [2]string) {
		for _, flags := range [][]string{{"--compress", "off"}, {"--one-way", "--parity", "30%"}} {
			s := newScene(t)
			tree := filepath.Dir(s.file())
			must(t, os.WriteFile(filepath.Join(tree, "script"), []byte("true"), 0o700))
			must(t, os.Symlink("script", filepath.Join(tree, "link")))
			hook, log := s.hook()

			rx := s.trusting("--once", "--exec", hook)
			args := slices.Concat(flags, []string{"--name", "tree", tree})
			s.wantSuccess(s.signedUnder(rewrite(forgery[0], forgery[1]), rx, args...), rx)
			s.wantForged(rx, 1)
			s.wantText(log, "signer="+alice+"\n")

			got := filepath.Join(rx.Cmd.Dir, "tree")
			s.wantContent(s.read(got, name))
			s.wantText(filepath.Join(got, "link"), "true")
			info, err := os.Stat(filepath.Join(got, "script"))
			must(t, err)
			if info.Mode() != 0o700 {
				t.Errorf("the script has mode %v", info.Mode())
			}
		}
	})
}

func TestWatchedFolder(t *testing.T) {
	t.Parallel()
	s := newScene(t)
	folder := filepath.Dir(s.file())
	rx := s.trusting()
	s.signedUnder(instead(of(3), spoilData), rx, "--watch", folder, "--settle", "50ms")
	s.wantForged(rx, 1)
	s.wantContent(s.read(rx.Cmd.Dir, name))

	must(t, os.WriteFile(filepath.Join(folder, "second"), []byte("more"), 0o600))
	for _, report := range rx.Reports(2) {
		if !report.Complete || report.Signer != alice {
			t.Errorf("%s: complete %v, signer %q", report.Name, report.Complete, report.Signer)
		}
	}
	s.wantText(filepath.Join(rx.Cmd.Dir, "second"), "more")
}
