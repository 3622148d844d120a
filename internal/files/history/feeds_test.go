package history

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/proto/feed"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestTheFrozenFeedsAreReadAndWritten(t *testing.T) {
	want := []feed.Record{{
		ID:        0x0123456789abcdef,
		Name:      "gate:outbox",
		Sender:    netip.MustParseAddr("192.0.2.1"),
		HeardAt:   time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
		Interval:  250,
		Accounted: 298,
		Had:       []feed.Run{{First: 300, End: 310}},
	}}
	parent := t.TempDir()
	file := OpenFeeds([]string{parent}, []byte{0xab})
	path := filepath.Join(feedsFolder(parent), "ab.json")
	frozen := must.Get(os.ReadFile("testdata/feeds/v1.json"))

	file.Save(want)
	if got := must.Get(os.ReadFile(path)); string(got) != string(frozen) {
		t.Errorf("wrote %s", got)
	}
	must.Do(os.WriteFile(path, frozen, 0o600))
	if got := file.Load(); !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v", got)
	}
	must.Do(os.WriteFile(path, frozen[:len(frozen)/2], 0o600))
	if got := file.Load(); got != nil {
		t.Errorf("a torn file gave %+v", got)
	}
}
