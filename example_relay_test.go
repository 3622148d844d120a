package rlncast_test

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rlncast/rlncast"
)

// A sender, a relay and a receiver behind it run in one process here, on addresses of
// this host. On a network, give the relay an Interface in place of a Group.
func ExampleRelayOptions() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	near := netip.MustParseAddrPort("127.0.0.1:17640")
	far := netip.MustParseAddrPort("127.0.0.1:17650")

	var receivers errgroup.Group
	receivers.Go(func() error {
		_, err := rlncast.Receive(ctx, rlncast.ToWriter(io.Discard), rlncast.ReceiveOptions{
			Name:  "gate",
			Group: near,
			Relay: &rlncast.RelayOptions{Group: far},
		})
		return err
	})
	receivers.Go(func() error {
		_, err := rlncast.Receive(ctx, rlncast.ToWriter(io.Discard), rlncast.ReceiveOptions{Name: "lab-1", Group: far})
		return err
	})

	// The relay counts as a receiver too.
	from := rlncast.FromReader(strings.NewReader("Hello, room 4.\n"))
	sent, err := rlncast.Send(ctx, from, rlncast.SendOptions{Group: near, Receivers: 2})
	if err != nil {
		fmt.Println(err)
	}
	if err := receivers.Wait(); err != nil {
		fmt.Println(err)
	}
	for _, peer := range sent.Receivers {
		fmt.Printf("%s: %s, relay %q\n", peer.Name, peer.State, peer.Relay)
	}
	// Output:
	// gate: verified, relay ""
	// lab-1: verified, relay "gate"
}
