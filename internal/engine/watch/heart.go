package watch

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rlncast/rlncast/internal/files/sentlog"
	"github.com/rlncast/rlncast/internal/sys/udp"
	"github.com/rlncast/rlncast/pkg/units"
	"github.com/rlncast/rlncast/pkg/wire"
)

const (
	// usualInterval lets a receiver tell a silent link within seconds.
	usualInterval = 250 * time.Millisecond
	// At a low rate, heartbeats are further apart, so as to add only one part in rateDivisor to it.
	rateDivisor = 100
	// maxHeartbeat fits the smallest MTU of IPv6 together with its headers.
	maxHeartbeat = 1200
	// farewells is how many heartbeats a sender that stops sends at once, so that its last files are accounted for.
	farewells = 4
	// maxFeedName leaves room in the smallest datagram that an MTU allows.
	maxFeedName = 32
)

// heart sends the heartbeats, from a socket and a goroutine of its own, so that they go on whatever the transfers do.
type heart struct {
	endpoint *udp.Endpoint
	sealer   *wire.Sealer
	mtu      int
	message  wire.Heartbeat
	pages    pager

	recent   atomic.Pointer[sentlog.Recent]
	stopping atomic.Bool
	beating  sync.WaitGroup
	err      error
}

// startHeart waits until the host has a network. If the socket fails later, it calls fail.
func startHeart(ctx context.Context, cfg Config, dir string, state *sentlog.Log, fail func(error)) (*heart, error) {
	net := cfg.Transfer.Net
	net.Port = new(uint16) // The usual port is the transfers', and no answer will come.
	net.SpareProcessor = false
	endpoint, err := udp.Await(ctx, net, udp.Dial, time.Time{})
	if err != nil {
		return nil, err
	}

	// The feed outlasts a run, so it is the party that keeps the nonces of two runs apart.
	var party [8]byte
	_, _ = rand.Read(party[:]) // It is documented never to fail.
	h := &heart{
		endpoint: endpoint,
		sealer:   wire.NewSealer(cfg.Transfer.Key, state.Feed(), binary.BigEndian.Uint64(party[:])),
		mtu:      cfg.Transfer.MTU,
		message:  wire.Heartbeat{Name: feedName(dir), Interval: cfg.Heartbeat},
	}
	if h.message.Interval == 0 {
		h.message.Interval = intervalAt(cfg.Transfer.Rate)
	}
	h.update(state.Recent())
	h.beating.Go(func() {
		if err := h.run(); err != nil {
			h.err = fmt.Errorf("cannot send heartbeats: %w", err)
			fail(h.err)
		}
	})
	return h, nil
}

// feedName returns the host's name and the folder's.
func feedName(dir string) string {
	host, _ := os.Hostname() // Without one, the address still tells senders apart.
	host, _, _ = strings.Cut(host, ".")
	name := host + ":" + filepath.Base(dir)
	return strings.ToValidUTF8(name[:min(len(name), maxFeedName)], "")
}

// intervalAt returns the interval for a sender's rate, which is 0 if it has no limit.
func intervalAt(rate units.Rate) time.Duration {
	if rate == 0 {
		return usualInterval
	}
	const bitsPerByte = 8
	seconds := rateDivisor * maxHeartbeat * bitsPerByte / float64(rate)
	return max(usualInterval, time.Duration(seconds*float64(time.Second)))
}

// update gives later heartbeats the files that have been sent by now.
func (h *heart) update(recent sentlog.Recent) { h.recent.Store(&recent) }

// stop ends the heartbeats, and returns the error that has ended them already, if any has.
func (h *heart) stop() error {
	h.stopping.Store(true)
	h.endpoint.Wake()
	h.beating.Wait()
	_ = h.endpoint.Close() // It has nothing left to send.
	return h.err
}

func (h *heart) run() error {
	var dueAt time.Time
	for !h.stopping.Load() {
		now := time.Now()
		if !now.Before(dueAt) {
			h.beat()
			dueAt = now.Add(h.message.Interval)
		}
		if _, err := h.endpoint.Follow(now); err != nil {
			return err
		}
		// Receiving keeps watch on the link. The limit covers a Wake that went to a socket which Follow has replaced.
		if _, err := h.endpoint.Conn().Receive(now.Add(min(dueAt.Sub(now), usualInterval))); err != nil {
			return err
		}
	}

	for range farewells {
		h.beat()
	}
	return nil
}

func (h *heart) beat() {
	conn := h.endpoint.Conn()
	recent := *h.recent.Load()
	h.message.Sent = recent.Sent()

	// This many bytes are enough for the message's four numbers, and the length of its name.
	const numbersSize = 24
	before, after := h.sealer.Margins()
	size := min(maxHeartbeat, conn.MaxDatagram(), h.mtu+udp.EthernetHeader-conn.Overhead())
	h.message.First, h.message.Files = h.pages.next(recent, size-before-after-numbersSize-len(h.message.Name))

	datagram := h.sealer.Seal(nil, &h.message)
	_ = conn.Send(datagram, len(datagram)) // One that cannot be sent is like one that is lost, and the Conn logs a dead link.
}
