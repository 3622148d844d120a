package sentlog

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/pkg/crc32c"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	magic   = "rlncast-watch"
	version = 1
)

// record says that a version of a file has been sent, and which number it had in the feed.
type record struct {
	number uint64
	source.Member
}

func appendHeader(b []byte, feed wire.TransferID) []byte {
	return fmt.Appendf(b, "%s %d %v\n", magic, version, feed)
}

func parseHeader(line string) (wire.TransferID, error) {
	var found int
	if _, err := fmt.Sscanf(line, magic+" %d", &found); err != nil {
		return 0, errForeign
	}
	if found != version {
		return 0, fmt.Errorf("it has version %d, which needs a later release", found)
	}

	var feed uint64
	if _, err := fmt.Sscanf(line, magic+" %d %x\n", &found, &feed); err != nil || feed == 0 {
		return 0, errForeign
	}
	return wire.TransferID(feed), nil
}

func appendRecord(b []byte, r record) []byte {
	body := fmt.Appendf(nil, "%d %d %d %d %d %s", r.number, r.Size, r.Modified, r.Changed, r.Inode, strconv.Quote(r.Path))
	return fmt.Appendf(b, "%08x %s\n", crc32c.Checksum(body), body)
}

// parseRecord reports false for a line that is torn or damaged.
func parseRecord(line string) (r record, ok bool) {
	line, whole := strings.CutSuffix(line, "\n")
	checksum, body, _ := strings.Cut(line, " ")
	if !whole || checksum != fmt.Sprintf("%08x", crc32c.Checksum([]byte(body))) {
		return r, false
	}
	_, err := fmt.Sscanf(body, "%d %d %d %d %d %q", &r.number, &r.Size, &r.Modified, &r.Changed, &r.Inode, &r.Path)
	return r, err == nil
}
