package tx

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
)

// fromPipe returns a one-way transfer of a few bytes, from a pipe that is named
// by a path to a socket that nobody reads.
func fromPipe(t *testing.T) Config {
	t.Helper()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	_, err = w.WriteString("a few bytes")
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	log := slog.New(slog.DiscardHandler)
	path := fmt.Sprintf("/dev/fd/%d", r.Fd())
	return Config{
		Open:    func() (*source.Input, error) { return source.Open([]string{path}, source.Options{}) },
		Net:     udp.Config{Group: socket.LocalAddr().(*net.UDPAddr).AddrPort(), Log: log},
		MTU:     defaults.MTU,
		Params:  codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 16},
		Mode:    OneWay{Passes: 1, Outage: defaults.Outage, Confidence: defaults.Confidence},
		Timeout: defaults.Timeout,
		Log:     log,
	}
}

func TestAPipeHasOnePass(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	cfg := fromPipe(t)
	cfg.Mode = OneWay{Passes: 2, Outage: defaults.Outage, Confidence: defaults.Confidence}
	if _, err := Run(ctx, cfg); !errors.As(err, new(*failure.OptionError)) {
		t.Errorf("got %v, want an error in an option", err)
	}
}

// TestAOneWayStreamIsPlannedForBursts has a stream whose only generation has
// none to be interleaved with, and whose end has to be heard too.
func TestAOneWayStreamIsPlannedForBursts(t *testing.T) {
	loss, err := netem.ParseLoss("gemodel 1% 10%")
	if err != nil {
		t.Fatal(err)
	}
	cfg := fromPipe(t)
	cfg.Loss = &loss
	r, err := Run(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	if least, err := plan.File(cfg.Params, loss, 1, 1, defaults.Outage); err != nil || r.Omega < least {
		t.Errorf("omega is %d, and one generation alone needs %d (%v)", r.Omega, least, err)
	}
	// A burst takes n packets in a row with a chance of 1/11 * 0.9^(n-1), which is 1e-6 at n = 110.
	if r.Sent.Control < 2*110 {
		t.Errorf("%d announcements for both ends", r.Sent.Control)
	}
}
