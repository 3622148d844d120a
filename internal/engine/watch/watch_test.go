package watch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/files/sentlog"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

func member(path string, size units.Size) source.Member {
	return source.Member{Path: path, Version: source.Version{Size: int64(size)}}
}

func TestBatchesAreCutByCountSizeAndKind(t *testing.T) {
	var q queue
	for i := range maxBatchFiles + 1 {
		q.add(member(fmt.Sprint(i), 1), false)
	}
	for _, m := range []source.Member{member("huge", units.GiB), member("gone", 1), member("last", 1), member("last", 1)} {
		q.add(m, false)
	}
	q.add(member("revised", 1), true)

	var got []string
	for {
		b, ok := q.next(time.Time{}, func(m source.Member) bool { return m.Path != "gone" })
		if !ok {
			break
		}
		got = append(got, fmt.Sprint(len(b.files), " from ", b.files[0].Path))
	}
	if want := []string{"1000 from 0", "1 from revised", "1 from 1000", "1 from huge", "1 from last"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestABadFileIsFoundAndRetriedAlone(t *testing.T) {
	var q queue
	for i := range maxBatchFiles {
		q.add(member(fmt.Sprint(i), 1), false)
	}
	now := time.Now()
	sent := 0
	transfers := 0
	drain := func() {
		for {
			b, ok := q.next(now, func(source.Member) bool { return true })
			if !ok {
				return
			}
			transfers++
			if slices.Contains(b.paths(), "333") {
				q.blame(now, b)
			} else {
				sent += len(b.files)
			}
		}
	}

	drain()
	if sent != maxBatchFiles-1 || transfers > 21 {
		t.Errorf("sent %d files in %d transfers", sent, transfers)
	}
	transfers = 0
	for range 7 {
		now = now.Add(time.Second)
		drain()
	}
	if transfers != 3 {
		t.Errorf("%d retries in 7 s, want them after 1, 3 and 7 s", transfers)
	}
}

func TestWhatAFailureIsBlamedOn(t *testing.T) {
	with := func(states ...report.State) (r report.Sender) {
		for _, s := range states {
			r.Receivers = append(r.Receivers, report.Peer{State: s, Verified: s == report.Verified})
		}
		return r
	}
	for name, c := range map[string]struct {
		attempt
		want bool
	}{
		"nobody there":       {attempt{err: failure.ErrNoReceivers}, false},
		"no network":         {attempt{err: failure.ErrNetworkDown}, false},
		"too few":            {attempt{err: failure.ErrIncomplete, report: with(report.Verified, report.Silent)}, false},
		"a mistaken option":  {attempt{err: failure.Option(nil, "{Interleave}")}, false},
		"a file too large":   {attempt{err: failure.Option(nil, "{K}")}, true},
		"a receiver refused": {attempt{err: failure.ErrIncomplete, report: with(report.Verified, report.Failed)}, true},
		"a file changed":     {attempt{err: failure.ErrSourceChanged}, true},
		"unreadable":         {attempt{err: errors.New("no"), unopened: true}, true},
	} {
		if c.blamesFiles() != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestHeartbeatsNameEveryRememberedFile(t *testing.T) {
	const room = 1100
	recent := sentlog.Recent{First: 5000}
	for i := range sentlog.Remembered {
		recent.Files = append(recent.Files, member(fmt.Sprint(strings.Repeat("x", i%300), 5000+i), units.TiB))
	}
	sealer := wire.NewSealer(nil, 1, 1)
	empty := len(sealer.Seal(nil, &wire.Heartbeat{}))

	var p pager
	named := map[uint64]bool{}
	for beat := range len(windows) * sentlog.Remembered / 3 {
		first, files := p.next(recent, room)
		if size := len(sealer.Seal(nil, &wire.Heartbeat{Files: files})) - empty; size > room {
			t.Fatalf("%d bytes of names", size)
		}
		if beat%len(windows) == 0 && first+uint64(len(files)) != recent.Sent() {
			t.Fatalf("heartbeat %d does not have the latest file", beat)
		}
		for i, f := range files {
			number := first + uint64(i)
			named[number] = strings.HasSuffix(f.Path, fmt.Sprint(number))
		}
	}
	for number := recent.First; number < recent.Sent(); number++ {
		if !named[number] {
			t.Fatalf("file %d was not named", number)
		}
	}
}

func TestHeartbeatsAddLittleToALowRate(t *testing.T) {
	for rate, want := range map[units.Rate]time.Duration{0: usualInterval, units.Gbit: usualInterval, 96 * units.Kbit: 10 * time.Second} {
		if got := intervalAt(rate); got != want {
			t.Errorf("%v at %v, want %v", got, rate, want)
		}
	}
}
