package library

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/units"
)

// relayed is a transfer whose receiver passes it on to one more, on loopback.
type relayed struct {
	transfer
	behind rlncast.ReceiveOptions
}

// run returns the outcome at the sender and the relay, and that of the receiver behind it.
func (r relayed) run(ctx context.Context, t *testing.T) (o outcome, got rlncast.Received, err error) {
	listening := make(chan netip.AddrPort, 1)
	r.behind.Group = netip.MustParseAddrPort("127.0.0.1:0")
	r.behind.Logger = onListening(listening)
	var receiver sync.WaitGroup
	receiver.Go(func() {
		defer close(listening)
		got, err = rlncast.Receive(ctx, rlncast.ToFolder(t.TempDir()), r.behind)
	})

	r.receive.Name = "gate"
	r.receive.Relay = &rlncast.RelayOptions{Group: <-listening}
	r.send.Receivers = 2
	o = r.transfer.run(ctx)
	receiver.Wait()
	return o, got, err
}

// watchHandles makes the test fail if it leaves a file or socket open, on a system that lists them.
func watchHandles(t *testing.T) {
	count := func() int {
		handles, _ := os.ReadDir("/proc/self/fd")
		return len(handles)
	}
	freeAddress() // The first socket makes the runtime open handles of its own.
	// The collector would close what has been forgotten.
	percent := debug.SetGCPercent(-1)
	before := count()
	t.Cleanup(func() {
		if left := count() - before; left > 0 {
			t.Errorf("%d handles are left open", left)
		}
		debug.SetGCPercent(percent)
	})
}

func TestARelayPassesOnEachKindOfPayload(t *testing.T) {
	content := sample.Bytes(1, 1<<20)
	file := writeFile(t, "a.bin", content)
	folder := filepath.Dir(file)
	public, private, _ := ed25519.GenerateKey(nil)

	for name, c := range map[string]struct {
		from   rlncast.Source
		to     rlncast.Destination
		within string // The content has this path within what arrives.
	}{
		"file":             {from: rlncast.FromPaths(file), to: rlncast.ToFolder(t.TempDir())},
		"file to a writer": {from: rlncast.FromPaths(file), to: rlncast.ToWriter(new(bytes.Buffer))},
		"tree":             {from: rlncast.FromPaths(folder), to: rlncast.ToFolder(t.TempDir()), within: "a.bin"},
		"stream":           {from: rlncast.FromReader(bytes.NewReader(content)), to: rlncast.ToFolder(t.TempDir())},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := start(t)
			watchHandles(t)
			o, got, err := relayed{
				transfer: transfer{from: c.from, to: c.to, send: rlncast.SendOptions{Signer: private}},
				behind:   rlncast.ReceiveOptions{Trust: []ed25519.PublicKey{public}},
			}.run(ctx, t)
			o.mustSucceed(t)
			if err != nil {
				t.Fatal(err)
			}
			wantFile(t, filepath.Join(got.Paths[0], c.within), content)
			if rows := o.sent.Receivers; len(rows) != 2 || rows[1].Relay != "gate" || !rows[1].Verified {
				t.Errorf("the sender lists %+v", rows)
			}
			if rows := o.got.Report.Relayed; len(rows) != 1 || !rows[0].Verified {
				t.Errorf("the relay lists %+v", rows)
			}
		})
	}
}

func TestARelayThatFailsLeavesNothingBehind(t *testing.T) {
	ctx := start(t)
	watchHandles(t)
	existing := writeFile(t, "a.bin", []byte("another file"))
	o, _, err := relayed{transfer: transfer{
		from: rlncast.FromPaths(writeFile(t, "a.bin", sample.Bytes(1, 1<<20))),
		to:   rlncast.ToFolder(filepath.Dir(existing)),
	}}.run(ctx, t)

	wantError(t, o.sendErr, rlncast.ErrIncomplete)
	wantError(t, o.receiveErr, rlncast.ErrRefused, fs.ErrExist)
	wantError(t, err, rlncast.ErrIncomplete)
}

func TestARelayThatIsCancelledLeavesNothingBehind(t *testing.T) {
	content := sample.Bytes(1, 8<<20)
	for name, from := range map[string]rlncast.Source{
		"file":   rlncast.FromPaths(writeFile(t, "a.bin", content)),
		"stream": rlncast.FromReader(bytes.NewReader(content)),
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(start(t))
			defer cancel()
			watchHandles(t)
			cancelOnData := func(p rlncast.ReceiveProgress) {
				if len(p.Transfers) > 0 && p.Transfers[0].Covered > 0 {
					cancel()
				}
			}
			o, _, _ := relayed{
				transfer: transfer{
					from: from,
					to:   rlncast.ToFolder(t.TempDir()),
					send: rlncast.SendOptions{Rate: 10 * units.Mbit, Interleave: 1},
				},
				behind: rlncast.ReceiveOptions{OnProgress: cancelOnData},
			}.run(ctx, t)

			wantError(t, o.receiveErr, context.Canceled)
			if rows := o.got.Report.Relayed; len(rows) != 1 || rows[0].Error == "" {
				t.Errorf("the relay lists %+v", rows)
			}
		})
	}
}

func TestMistakesInARelaysOptions(t *testing.T) {
	own := freeAddress()
	other := freeAddress()
	for name, c := range map[string]struct {
		relay  rlncast.RelayOptions
		option string
	}{
		"its own address": {relay: rlncast.RelayOptions{}, option: "Relay"},
		"no interface":    {relay: rlncast.RelayOptions{Group: netip.MustParseAddrPort("239.255.76.67:7667")}, option: "Relay"},
		"wrong interface": {relay: rlncast.RelayOptions{Group: other, Interface: "no-such-card"}, option: "Relay"},
		"invalid network": {relay: rlncast.RelayOptions{Group: other, Unicast: []netip.Prefix{{}}}, option: "Unicast"},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := start(t)
			watchHandles(t)
			_, err := rlncast.Receive(ctx, rlncast.ToFolder(t.TempDir()), rlncast.ReceiveOptions{Group: own, Relay: &c.relay})
			if mistake, ok := errors.AsType[*rlncast.OptionError](err); !ok || mistake.Option != c.option {
				t.Errorf("got %#v (%v), want a mistake in %s", err, err, c.option)
			}
		})
	}
}
