//go:build linux

package payloads

import (
	"bytes"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestKeyFileSurvivesEditors(t *testing.T) {
	t.Parallel()
	key := harness.Key(t)
	l := newLink(t)
	rx := l.receiver("--key-file", key)
	line := strings.TrimSpace(string(read(t, key)))
	for name, text := range map[string]string{
		"bare":     line,
		"newlines": line + "\n\n",
		"crlf":     line + "\r\n",
		"bom":      "\ufeff" + line + "\r\n",
		"utf-16":   "\xff\xfe" + strings.Join(strings.Split(line+"\r\n", ""), "\x00") + "\x00",
	} {
		file := harness.File(t, name, 1000)
		l.send(file, "--key-file", write(t, t.TempDir(), "edited.key", []byte(text)))
		rx.Holds(file)
	}
}

func TestMismatchedKeysAreNamedAndNothingArrives(t *testing.T) {
	type ends struct {
		// Each of these says that the daemon has a key, which the other does not share.
		sender   bool
		receiver bool
		hint     string
	}
	testenv.Each(t, map[string]ends{
		"wrong":               {true, true, "wrong key"},
		"missing at sender":   {false, true, "sender that uses no key"},
		"missing at receiver": {true, false, "this receiver has none"},
	}, func(t *testing.T, c ends) {
		flags := func(keyed bool) []string {
			if keyed {
				return []string{"--key-file", harness.Key(t)}
			}
			return nil
		}
		l := newLink(t)
		ours := flags(c.receiver)
		rx := l.receiver(append([]string{"--once"}, ours...)...)
		theirs := append(flags(c.sender), harness.File(t, "unwanted", 1000))
		l.newSender(append([]string{"--one-way"}, theirs...)...).Start().Expect(0)
		tx := l.sender(append([]string{"--wait", "1s"}, theirs...)...)
		tx.Expect(1)
		tx.Await("--key-file")
		rx.Await(c.hint)

		// The receiver's one transfer is still to come.
		l.send(append(ours, harness.File(t, "wanted", 1000))...)
		rx.Expect(0)
		only(t, l.out, "wanted")
	})
}

func TestNothingIsReadableOrRepeatedOnTheWire(t *testing.T) {
	secrets := []string{"salaries-2026", "board-members", "TOP SECRET TEXT.", "receiver-in-room-12"}
	testenv.Each(t, map[string]bool{"with a key": true, "control, without": false}, func(t *testing.T, keyed bool) {
		tree := filepath.Dir(write(t, t.TempDir(), secrets[0]+"/"+secrets[1], bytes.Repeat([]byte(secrets[2]), 10_000)))
		flags := []string{"--seed", "1"} // The seed must have no effect on the keys or nonces.
		if keyed {
			flags = append(flags, "--key-file", harness.Key(t))
		}
		r := newRelay(t)
		tape := r.record(func() {
			for range 2 {
				r.out = t.TempDir()
				rx := r.receiver(append([]string{"--once", "--name", secrets[3]}, flags...)...)
				r.send(append([]string{tree}, flags...)...)
				rx.Expect(0)
				arrived(t, r.out, tree)
			}
		})
		all := slices.Concat(tape.sent, tape.feedback)
		for _, secret := range secrets {
			if seen := bytes.Contains(slices.Concat(all...), []byte(secret)); seen == keyed {
				t.Errorf("%q is readable: %v", secret, seen)
			}
		}
		// The text repeats, so a key and nonce that were used twice would show.
		const block = 16
		const clearText = bodyAt + 16 // The bytes before this offset are not encrypted.
		blocks := map[string]bool{}
		repeats := false
		for _, datagram := range all {
			for b := datagram[min(clearText, len(datagram)):]; len(b) >= block; b = b[block:] {
				repeats = repeats || blocks[string(b[:block])]
				blocks[string(b[:block])] = true
			}
		}
		if repeats == keyed {
			t.Errorf("some bytes repeat: %v", repeats)
		}
	})
}

func TestAlteredPackets(t *testing.T) {
	// alter flips a bit in every fifth datagram, at the offset that where gives, unless that is negative.
	alter := func(r *relay, where func(size int) int) {
		var count int
		r.apply(func(datagram []byte, _ bool) []byte {
			count++
			if count%5 == 0 && where(len(datagram)) >= 0 {
				datagram[where(len(datagram))] ^= 0x10
				fixChecksum(datagram)
			}
			return datagram
		})
	}
	t.Parallel()
	file := harness.File(t, "image", 10*generation)
	t.Run("are only losses with a key", func(t *testing.T) {
		r := newRelay(t)
		key := harness.Key(t)
		dice := rand.New(noise("alter"))
		alter(r, func(size int) int { return dice.IntN(size - checksumSize) })
		r.receiver("--key-file", key)
		r.send("--key-file", key, file)
		arrived(t, r.out, file)
	})
	// In the packed form, a record's header may give the damage away before the digest does.
	for reason, form := range map[string][]string{"digest": plainForm, "damaged": nil} {
		t.Run("fail without one: "+reason, func(t *testing.T) {
			r := newRelay(t)
			alter(r, func(size int) int { return size - packetSize }) // Only data packets are this long.
			rx := r.receiver("--once")
			refused(t, r.sender(append([]string{file}, form...)...), reason)
			rx.Expect(1)
			only(t, r.out)
		})
	}
}

func TestReplayCannotReplaceANewerFile(t *testing.T) {
	testenv.Each(t, map[string][]string{"feedback": {"--receivers", "1"}, "one way": {"--one-way"}}, func(t *testing.T, mode []string) {
		key := harness.Key(t)
		r := newRelay(t)
		receive := func(status int, send func()) *harness.Daemon {
			rx := r.receiver("--once", "--overwrite", "--key-file", key)
			send()
			rx.Expect(status)
			return rx
		}
		sending := func(file string) func() {
			return func() { r.newSender(append([]string{"--key-file", key, file}, mode...)...).Start().Expect(0) }
		}
		// The newer file has the older time, as after a rollback.
		newer := write(t, t.TempDir(), "policy", random("new", 5000))
		older := write(t, t.TempDir(), "policy", random("old", 5000))
		tape := r.record(func() { receive(0, sending(older)) })
		receive(0, sending(newer))

		player := socket(t, reservePort(t))
		replay := func() {
			for _, datagram := range tape.sent {
				_, err := player.WriteToUDPAddrPort(datagram, r.exit)
				must(t, err)
				time.Sleep(time.Millisecond)
			}
		}
		receive(1, replay).Await("replay")
		arrived(t, r.out, newer)

		// The recording is good enough for a receiver that has nothing newer.
		r.out = t.TempDir()
		receive(0, replay)
		arrived(t, r.out, older)
	})
}
