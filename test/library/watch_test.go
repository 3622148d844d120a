package library

import (
	"context"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rlncast/rlncast"
)

func TestWatchSendsAFolderUntilItsContextEnds(t *testing.T) {
	ctx := start(t)
	out := t.TempDir()
	send, stop := serve(ctx, t, rlncast.ToFolder(out), rlncast.ReceiveOptions{})
	defer stop()

	watching, cancel := context.WithCancel(ctx)
	defer cancel()
	var sent []string
	err := rlncast.Watch(watching, filepath.Dir(writeFile(t, "data", content)), rlncast.WatchOptions{
		Send:   send,
		State:  filepath.Join(t.TempDir(), "state"),
		Settle: time.Millisecond,
		OnDone: func(b rlncast.Batch, err error) {
			if err == nil {
				sent = b.Paths
			}
			cancel()
		},
	})

	wantError(t, err, context.Canceled)
	wantFile(t, filepath.Join(out, "data"), content)
	if !slices.Equal(sent, []string{"data"}) {
		t.Errorf("it sent %q", sent)
	}
}
