package library

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/units"
)

// brief is a wait that a test means to run out.
const brief = 100 * time.Millisecond

func wantOptionError(t *testing.T, err error, option string) {
	t.Helper()
	wantError(t, err)
	if mistake, ok := errors.AsType[*rlncast.OptionError](err); !ok || mistake.Option != option {
		t.Errorf("got %#v (%v), want a mistake in %s", err, err, option)
	}
}

func TestAMistakenOptionIsNamed(t *testing.T) {
	ctx := start(t)
	group := freeAddress()
	from := rlncast.FromPaths(writeFile(t, "data", content))
	for option, cases := range map[string][]rlncast.SendOptions{
		"Code":       {{Code: 9}, {Code: codec.ReedSolomon, Field: gf.GF2}, {K: -1}},
		"Omega":      {{Omega: new(-1)}, {Code: codec.ReedSolomon, Omega: new(129)}},
		"Interleave": {{Interleave: -1}, {Interleave: 1 << 20}},
		"Interface":  {{Interface: "absent0"}},
		"MTU":        {{MTU: 159}, {MTU: 9001}},
		"Outage":     {{Outage: 0.1}, {OneWay: true, Outage: 1}, {OneWay: true, Outage: math.NaN()}},
		"Passes":     {{Passes: 2}, {Passes: rlncast.Forever}, {OneWay: true, Passes: -2}},
		"Rate":       {{Rate: 1}},
		"Receivers":  {{Receivers: -1}, {Receivers: 1 << 30}, {OneWay: true, Receivers: 1}},
		"TTL":        {{TTL: 256}},
		"Timeout":    {{Timeout: -1}},
	} {
		for _, opts := range cases {
			opts.Group = group
			opts.Wait = brief
			_, err := rlncast.Send(ctx, from, opts)
			wantOptionError(t, err, option)
		}
	}
	for option, opts := range map[string]rlncast.ReceiveOptions{
		"Expect":       {Expect: "[a"},
		"MaxFiles":     {MaxFiles: -1},
		"MaxTransfers": {MaxTransfers: 65},
		"Sender":       {Sender: netip.IPv4Unspecified()},
		"Timeout":      {Timeout: -1},
		"Wait":         {Wait: -1},
	} {
		opts.Group = group
		_, err := rlncast.Receive(ctx, rlncast.ToWriter(io.Discard), opts)
		wantOptionError(t, err, option)
	}
}

func TestAMissingSourceOrDestinationIsAMistake(t *testing.T) {
	ctx := start(t)
	group := freeAddress()
	for _, from := range []rlncast.Source{{}, rlncast.FromPaths(), rlncast.FromReader(nil), rlncast.FromFS(nil)} {
		_, err := rlncast.Send(ctx, from, rlncast.SendOptions{Group: group})
		wantOptionError(t, err, "FromPaths")
	}
	for _, to := range []rlncast.Destination{{}, rlncast.ToFolder(""), rlncast.ToWriter(nil), rlncast.ToFunc(nil)} {
		_, err := rlncast.Receive(ctx, to, rlncast.ReceiveOptions{Group: group})
		wantOptionError(t, err, "ToFolder")
	}
	wantOptionError(t, rlncast.Serve(ctx, rlncast.ToWriter(io.Discard), rlncast.ReceiveOptions{Group: group}), "ToDevice")
}

func TestLabelsPutTheProgramsWordsInMessages(t *testing.T) {
	_, err := rlncast.Send(start(t), rlncast.FromPaths("data"), rlncast.SendOptions{
		Group:  freeAddress(),
		Rate:   units.Kbit,
		Labels: map[string]string{"Rate": "the speed setting"},
	})
	wantOptionError(t, err, "Rate")
	if !strings.HasPrefix(err.Error(), "the speed setting 1 kbit/s is too low") {
		t.Errorf("got %v", err)
	}
}

func TestAnEndThatIsAlone(t *testing.T) {
	ctx := start(t)
	group := freeAddress()
	from := rlncast.FromPaths(writeFile(t, "data", content))
	to := rlncast.ToFolder(t.TempDir())
	calls := map[string]func(context.Context, time.Duration) error{
		"Send": func(ctx context.Context, wait time.Duration) error {
			_, err := rlncast.Send(ctx, from, rlncast.SendOptions{Group: group, Port: new(uint16), Wait: wait})
			return err
		},
		"Receive": func(ctx context.Context, wait time.Duration) error {
			_, err := rlncast.Receive(ctx, to, rlncast.ReceiveOptions{Group: group, Wait: wait})
			return err
		},
		"Serve": func(ctx context.Context, wait time.Duration) error {
			return rlncast.Serve(ctx, to, rlncast.ReceiveOptions{Group: group, Wait: wait})
		},
		"List": func(ctx context.Context, wait time.Duration) error {
			_, err := rlncast.List(ctx, rlncast.ReceiveOptions{Group: group, Wait: wait})
			return err
		},
	}
	for name, call := range calls {
		t.Run(name, func(t *testing.T) {
			nobody := rlncast.ErrNoTransfer
			if name == "Send" {
				nobody = rlncast.ErrNoReceivers
			}
			wantError(t, call(ctx, brief), nobody)

			hurried, cancel := context.WithTimeout(ctx, brief)
			defer cancel()
			wantError(t, call(hurried, patience), context.DeadlineExceeded)

			cancelled, cancelWith := context.WithCancelCause(ctx)
			cancelWith(io.ErrClosedPipe)
			wantError(t, call(cancelled, patience), context.Canceled, io.ErrClosedPipe)
		})
	}
}

func TestCancellingInMidTransfer(t *testing.T) {
	ctx, cancel := context.WithCancel(start(t))
	defer cancel()
	tr := transfer{from: rlncast.FromPaths(writeFile(t, "data", content)), to: rlncast.ToFolder(t.TempDir())}
	tr.send.Rate = 200 * units.Kbit // The transfer would take most of a minute.
	tr.send.K = 4
	tr.receive.OnProgress = func(p rlncast.ReceiveProgress) {
		if len(p.Transfers) > 0 && p.Transfers[0].Covered > 0 {
			cancel()
		}
	}
	o := tr.run(ctx)
	wantError(t, o.sendErr, context.Canceled)
	wantError(t, o.receiveErr, context.Canceled)
	if o.sent.Sent.First == 0 || o.got.Report.Missing == 0 || o.got.Report.Complete {
		t.Errorf("the reports are %+v and %+v", o.sent, o.got.Report)
	}
}

var errBroken = errors.New("the cable was cut")

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errBroken }

func TestEachFailureHasItsKind(t *testing.T) {
	path := writeFile(t, "data", content)
	changing := writeFile(t, "changing", content)
	type failing struct {
		transfer
		sender   []error
		receiver []error
	}
	for name, c := range map[string]failing{
		"a different file is there": {
			transfer: transfer{from: rlncast.FromPaths(path), to: rlncast.ToFolder(filepath.Dir(writeFile(t, "data", nil)))},
			sender:   []error{rlncast.ErrIncomplete},
			receiver: []error{rlncast.ErrRefused, fs.ErrExist},
		},
		"the file is too large": {
			transfer: transfer{from: rlncast.FromPaths(path), to: rlncast.ToFolder(t.TempDir()), receive: rlncast.ReceiveOptions{MaxSize: 1}},
			sender:   []error{rlncast.ErrIncomplete},
			receiver: []error{rlncast.ErrRefused},
		},
		"a folder goes to a writer": {
			transfer: transfer{from: rlncast.FromPaths(filepath.Dir(path)), to: rlncast.ToWriter(io.Discard)},
			sender:   []error{rlncast.ErrIncomplete},
			receiver: []error{rlncast.ErrRefused},
		},
		"the writer fails": {
			transfer: transfer{from: rlncast.FromPaths(path), to: rlncast.ToWriter(brokenWriter{})},
			sender:   []error{rlncast.ErrIncomplete},
			receiver: []error{errBroken},
		},
		"too much is lost one way": {
			transfer: transfer{
				from:    rlncast.FromPaths(path),
				to:      rlncast.ToFolder(t.TempDir()),
				send:    rlncast.SendOptions{OneWay: true, Omega: new(0)},
				receive: rlncast.ReceiveOptions{Drop: netem.Independent(0.1), Seed: new(uint64(1))},
			},
			receiver: []error{rlncast.ErrIncomplete},
		},
		"the file changes": {
			transfer: transfer{from: rlncast.FromPaths(changing), to: rlncast.ToFunc(func(rlncast.Offer) (rlncast.Destination, error) {
				must.Do(os.Truncate(changing, 1))
				return rlncast.ToWriter(io.Discard), nil
			}), send: rlncast.SendOptions{Rate: units.Mbit}},
			sender:   []error{rlncast.ErrSourceChanged},
			receiver: []error{rlncast.ErrIncomplete},
		},
	} {
		t.Run(name, func(t *testing.T) {
			o := c.run(start(t))
			wantError(t, o.sendErr, c.sender...)
			wantError(t, o.receiveErr, c.receiver...)
		})
	}
}

func TestASourcesOwnErrorIsKept(t *testing.T) {
	ctx := start(t)
	opts := rlncast.SendOptions{Group: freeAddress(), Port: new(uint16)}
	sent, err := rlncast.Send(ctx, rlncast.FromPaths(filepath.Join(t.TempDir(), "absent")), opts)
	wantError(t, err, fs.ErrNotExist)
	if sent.Version != 0 {
		t.Errorf("a transfer that never started has the report %+v", sent)
	}

	broken := func() rlncast.Source {
		return rlncast.FromReader(io.MultiReader(bytes.NewReader(content), iotest.ErrReader(errBroken)))
	}
	wantError(t, transfer{from: broken(), to: rlncast.ToWriter(io.Discard)}.run(ctx).sendErr, errBroken)

	// With a pinned omega the form is known, so the reading does not wait for receivers.
	opts.Omega = new(int)
	_, err = rlncast.Send(ctx, broken(), opts)
	wantError(t, err, errBroken)
}

func TestAWriterDoesNotGuessBetweenOffers(t *testing.T) {
	ctx := start(t)
	group := freeAddress()
	sending, stop := context.WithCancel(ctx)
	var senders sync.WaitGroup
	for _, name := range []string{"one", "two"} {
		from := rlncast.FromPaths(writeFile(t, name, content))
		senders.Go(func() {
			// Each goes on waiting, since it expects more receivers than there are.
			_, err := rlncast.Send(sending, from, rlncast.SendOptions{Group: group, Port: new(uint16), Receivers: 2})
			wantError(t, err, context.Canceled)
		})
	}
	for offers := []rlncast.Offer(nil); len(offers) < 2 && ctx.Err() == nil; {
		offers, _ = rlncast.List(ctx, rlncast.ReceiveOptions{Group: group})
	}

	var written bytes.Buffer
	_, err := rlncast.Receive(ctx, rlncast.ToWriter(&written), rlncast.ReceiveOptions{Group: group})
	stop()
	senders.Wait()
	wantError(t, err, rlncast.ErrAmbiguous)
	if written.Len() > 0 {
		t.Errorf("the writer got %d bytes", written.Len())
	}
}
