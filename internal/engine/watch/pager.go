package watch

import (
	"slices"
	"time"

	"github.com/rlncast/rlncast/internal/files/sentlog"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// maxPath is the longest text that a message holds.
	maxPath = 255
	// fileOverhead is at least what a file takes in a heartbeat beside its path: the path's length, a size and a time.
	fileOverhead = 2 + 9 + 13
)

// windows are the numbers of latest files that heartbeats go through, taking
// turns. A receiver thus learns soonest the names of what it has missed last.
var windows = [...]uint64{1, 200, 1500, sentlog.Remembered}

// pager chooses the files that each heartbeat names. The zero value is ready.
type pager struct {
	turn int
	// ends has, for each window, the number below which its next page ends. Pages go backwards.
	ends [len(windows)]uint64
}

// next returns consecutive files that fit in so many bytes, and the number of the first.
func (p *pager) next(recent sentlog.Recent, room int) (first uint64, files []wire.SentFile) {
	turn := p.turn
	p.turn = (turn + 1) % len(windows)

	sent := recent.Sent()
	end := p.ends[turn]
	if end <= sent-min(windows[turn], uint64(len(recent.Files))) {
		end = sent
	}
	for _, m := range slices.Backward(recent.Files[:end-recent.First]) {
		file := sentFile(m)
		room -= len(file.Path) + fileOverhead
		if room < 0 {
			break
		}
		files = append(files, file)
	}
	slices.Reverse(files)

	// A name that does not fit by itself is passed over.
	p.ends[turn] = end - min(max(uint64(len(files)), 1), end)
	return end - uint64(len(files)), files
}

func sentFile(m source.Member) wire.SentFile {
	const ellipsis = "..."
	path := m.Path
	if len(path) > maxPath {
		path = ellipsis + path[len(path)-maxPath+len(ellipsis):]
	}
	return wire.SentFile{Path: path, Size: uint64(m.Size), ModTime: time.Unix(0, m.Modified)}
}
