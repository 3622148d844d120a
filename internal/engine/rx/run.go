package rx

import (
	"context"
	"fmt"
	"time"

	"github.com/rlncast/rlncast/internal/engine/relay"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/sys/udp"
)

// Receive takes one transfer, and returns its outcome.
func Receive(ctx context.Context, to Destination, cfg Config) (Result, error) {
	end, err := run(ctx, to, cfg, true)
	switch {
	case err != nil:
		return end.last, err
	case !end.engaged:
		return Result{}, fmt.Errorf("%w before any transfer began", failure.Interrupted(ctx))
	case ctx.Err() != nil:
		// The last transfer may have failed earlier, and given way to one that never came.
		return end.last, failure.Mark(end.lastErr, ctx.Err())
	}
	return end.last, end.lastErr
}

// Serve takes transfers until ctx ends or the host fails, and returns that cause.
func Serve(ctx context.Context, to Destination, cfg Config) error {
	if to.irreversible() {
		return failure.Option(cfg.Labels, "{ToDevice} and {ToWriter} hold one transfer: use {Receive}")
	}
	if _, err := run(ctx, to, cfg, false); err != nil {
		return err
	}
	return failure.Interrupted(ctx)
}

// ending is how a receiver's run went.
type ending struct {
	engaged bool // Some transfer was taken or refused.
	last    Result
	lastErr error
}

// run opens the destination and the socket, and serves one transfer or many.
// Its error is the receiver's own, not that of a transfer.
func run(ctx context.Context, to Destination, cfg Config, once bool) (ending, error) {
	began := time.Now()
	recorders, err := openRecorders(cfg)
	if err != nil {
		return ending{}, err
	}
	if err := to.open(); err != nil {
		return ending{}, err
	}
	defer to.close()
	self := newIdentity(to)

	var deadline time.Time
	if cfg.Wait > 0 {
		deadline = began.Add(cfg.Wait)
	}
	if err := cfg.resolve(ctx, deadline); err != nil {
		return ending{}, err
	}
	if cfg.Relay != nil && cfg.Relay.Net.Group == cfg.Net.Group {
		// Those who hear the group where a relay sends it do not need the relay.
		cfg.Net.Avoid = cfg.Relay.Net.Interface
	}
	endpoint, err := udp.Await(ctx, cfg.Net, udp.Listen, deadline)
	if err != nil {
		return ending{}, err
	}
	defer endpoint.Close()
	stopWaking := context.AfterFunc(ctx, endpoint.Wake)
	defer stopWaking()
	self.attach(endpoint.Conn())
	passOn, err := startRelay(ctx, cfg, self, endpoint.Wake, deadline)
	if err != nil {
		return ending{}, err
	}
	defer passOn.Close()

	l := &loop{
		cfg:         cfg,
		began:       began,
		self:        self,
		destination: to,
		endpoint:    endpoint,
		recorders:   recorders,
		relay:       passOn,
		results:     startResults(cfg, endpoint),
	}
	if !once {
		l.feeds = startFeeds(cfg, to.path())
		defer l.feeds.close()
	}
	l.prepare(once)
	err = l.run(ctx)

	end := ending{engaged: l.receiver.Engaged()}
	end.last, end.lastErr = l.results.close()
	return end, err
}

// startRelay returns nil unless transfers are to be passed on.
func startRelay(ctx context.Context, cfg Config, self *identity, wake func(), deadline time.Time) (*relay.Relay, error) {
	if cfg.Relay == nil {
		return nil, nil //nolint:nilnil // A nil Relay does nothing.
	}
	card, err := relay.Await(ctx, *cfg.Relay, deadline)
	if err != nil {
		return nil, err
	}
	// A relay that is started again has to know its own earlier work, or it could feed on that.
	id := hashOf(self.hostName, card, cfg.Relay.Net.Group.String())
	return relay.New(*cfg.Relay, id, wake), nil
}
