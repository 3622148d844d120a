//go:build linux

package payloads

import (
	"bytes"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// At a crash, the receiver holds heldGenerations of the payload's totalGenerations.
const (
	heldGenerations  = 30
	totalGenerations = 40
)

// crash says which daemons are killed, and during what.
type crash struct{ sender, receiver, tree bool }

var crashes = map[string]crash{
	"sender of a file":   {sender: true},
	"receiver of a file": {receiver: true},
	"both, with a file":  {sender: true, receiver: true},
	"sender of a tree":   {sender: true, tree: true},
	"receiver of a tree": {receiver: true, tree: true},
	"both, with a tree":  {sender: true, receiver: true, tree: true},
}

func (c crash) source(t *testing.T) string {
	if c.tree {
		return folder(t, "tree", 60, totalGenerations*generation/60)
	}
	return harness.File(t, "image", totalGenerations*generation)
}

// strike kills the daemons. It returns the receiver, which it has started again with the flags if need be.
func (c crash) strike(r *relay, tx, rx *harness.Daemon, flags ...string) *harness.Daemon {
	if c.sender {
		tx.Kill()
	}
	if !c.receiver {
		return rx
	}
	rx.Kill()
	return r.receiver(flags...)
}

func TestSameCommandFetchesOnlyTheMissingBytes(t *testing.T) {
	testenv.Each(t, crashes, func(t *testing.T, c crash) {
		source := c.source(t)
		r := newRelay(t)
		rx := r.receiver("--once")
		tx := r.stall(heldGenerations, source)
		held := uint64(journaled(t, r.out))
		// With its headers, the first round ends in one generation more.
		r.awaitRound(totalGenerations + 1)
		rx = c.strike(r, tx, rx, "--once")
		named(t, r.out)
		if c.sender {
			tx = r.sender(source)
			tx.Await("sending")
			r.apply(nil)
		} else {
			// No more of the first round gets through, so the receiver has to ask for the rest.
			r.filterData(func(d *wire.Data) bool { return d.Generation > totalGenerations })
		}
		tx.Expect(0)
		rx.Expect(0)
		arrived(t, r.out, source)
		only(t, r.out, filepath.Base(source))

		reports := rx.Reports(1)
		last := reports[len(reports)-1]
		if last.Saved.Held != held {
			t.Errorf("the receiver kept %d bytes of %d", last.Saved.Held, held)
		}
		if packed := last.Bytes - tx.SenderReport().Saved.Held; c.sender && packed != last.Bytes-held {
			t.Errorf("the sender packed %d bytes, and %d were missing", packed, last.Bytes-held)
		}
		// The headers take under a packet in all, and so does the padding.
		missing := (last.Bytes - held) / packetSize
		if used := last.Packets.Innovative; used < missing || used > missing+2 {
			t.Errorf("the receiver used %d packets, and lacked %d", used, missing)
		}
	})
}

func TestSameCommandFetchesOnlyTheMissingGenerations(t *testing.T) {
	const held = heldGenerations
	testenv.Each(t, crashes, func(t *testing.T, c crash) {
		source := c.source(t)
		r := newRelay(t)
		r.txFlags = append(r.txFlags, plainForm...)
		rx := r.receiver("--once")
		tx := r.stall(held, source)
		var again int
		var restarted atomic.Bool
		r.filterData(func(d *wire.Data) bool {
			if d.Generation < held {
				again++
			}
			return d.Generation < held || restarted.Load()
		})
		rx = c.strike(r, tx, rx, "--once")
		named(t, r.out)
		if c.sender {
			tx = r.sender(source)
			// What the dead sender left in the relay's socket must not finish the job.
			tx.Await("sending")
		}
		restarted.Store(true)
		tx.Expect(0)
		rx.Expect(0)
		r.apply(nil)
		arrived(t, r.out, source)
		only(t, r.out, filepath.Base(source))

		// A repair may have been on its way at the crash.
		if again > k {
			t.Errorf("%d packets were sent of generations that the receiver held", again)
		}
		reports := rx.Reports(1)
		last := reports[len(reports)-1]
		sourcePackets := (last.Bytes + packetSize - 1) / packetSize
		missing := sourcePackets - held*k
		if last.Packets.Innovative != missing {
			t.Errorf("the receiver used %d packets, and lacked %d", last.Packets.Innovative, missing)
		}
	})
}

func TestDaemonDoesNotWaitForASenderThatWasRestarted(t *testing.T) {
	t.Parallel()
	file := harness.File(t, "image", 20*generation)
	r := newRelay(t)
	r.receiver("--timeout", "1h")
	first := r.stall(10, file)
	// The second run is heard before the first has fallen silent.
	second := r.sender(file)
	second.Await("sending")
	first.Kill()
	r.apply(nil)
	second.Expect(0)
	arrived(t, r.out, file)
}

func TestPartialDataThatRottedIsFetchedAgain(t *testing.T) {
	t.Parallel()
	file := harness.File(t, "image", 20*generation)
	r := newRelay(t)
	rx := r.receiver()
	r.stall(10, file).Kill()
	rx.Kill()
	_, partial := names(t, r.out)
	data := read(t, filepath.Join(partial[0], "data"))
	data[3*generation] ^= 1
	write(t, partial[0], "data", data[:8*generation])

	r.apply(nil)
	r.receiver()
	r.send(file)
	arrived(t, r.out, file)
}

// The images have one size and one time, so only their bytes tell them apart.
func TestRebootNeverMixesImages(t *testing.T) {
	t.Parallel()
	top := t.TempDir()
	image := func(name, seed string) string {
		path := write(t, top, name, random(seed, 20*generation))
		must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)))
		return path
	}
	first := image("1.img", "a")
	second := image("2.img", "b")
	third := image("3.img", "c")
	r := newRelay(t)
	rx := r.receiver()
	r.send(first)
	r.stall(10, second).Kill()
	rx.Kill()

	r.apply(nil)
	r.receiver()
	r.send(third)
	named(t, r.out, "1.img", "3.img")
	r.send(image("2.img", "rebuilt"))
	arrived(t, r.out, first, second, third)
}

func TestIdenticalPayloadIsConfirmedAndNotWritten(t *testing.T) {
	testenv.Each(t, map[string][]string{"by default": nil, "with --overwrite": {"--overwrite"}}, func(t *testing.T, flags []string) {
		file := harness.File(t, "image", 4<<20)
		tree := folder(t, "tree", 40, 100_000)
		l := newLink(t)
		l.txFlags = smallGenerations
		rx := l.receiver(flags...)
		l.send(file)
		l.send(tree)
		rx.Reports(2)

		before := inodes(t, l.out)
		if sent := l.send(file).SenderReport().Sent; sent.First+sent.Repair > 0 {
			t.Errorf("data was sent for the file: %+v", sent)
		}
		same(t, inodes(t, l.out), before)
		// A tree's list of files is fetched, and passes through the folder.
		if sent := l.send(tree).SenderReport().Sent; sent.First+sent.Repair > 4*k {
			t.Errorf("more than the list of files was sent for the tree: %+v", sent)
		}
		for i, r := range rx.Reports(4) {
			if !r.Complete || r.Unchanged != (i >= 2) {
				t.Errorf("report %d: complete %v, unchanged %v", i, r.Complete, r.Unchanged)
			}
		}
		after := inodes(t, l.out)
		after["."] = before["."]
		same(t, after, before)
	})
}

func TestDifferentFileIsReplacedOnlyWithOverwrite(t *testing.T) {
	const size = 100_000
	type offer func(t *testing.T, l *link, file string) *harness.Daemon
	testenv.Each(t, map[string]offer{
		"file": func(_ *testing.T, l *link, file string) *harness.Daemon { return l.sender(file) },
		"one way": func(_ *testing.T, l *link, file string) *harness.Daemon {
			return l.newSender("--one-way", file).Start()
		},
		"among others": func(t *testing.T, l *link, file string) *harness.Daemon {
			return l.sender(harness.File(t, "another", 1), file)
		},
		"stream": func(t *testing.T, l *link, file string) *harness.Daemon {
			tx := l.newSender("--receivers", "1", "--name", "notes", "-")
			tx.Cmd.Stdin = bytes.NewReader(read(t, file))
			return tx.Start()
		},
	}, func(t *testing.T, offer offer) {
		file := harness.File(t, "notes", size)
		l := newLink(t)
		mine := read(t, file)
		mine[size-1] ^= 1
		kept := write(t, l.out, "notes", mine)
		before := inodes(t, kept)
		rx := l.receiver("--once")
		offer(t, l, file).Wait()
		rx.Expect(1)
		rx.Await("--overwrite")
		same(t, inodes(t, kept), before)
		only(t, l.out, "notes")

		rx = l.receiver("--once", "--overwrite")
		offer(t, l, file).Expect(0)
		rx.Expect(0)
		rx.Holds(file)
	})
}
