package tx

import (
	"context"
	"time"

	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
	"github.com/rlncast/rlncast/internal/sys/cputime"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// Run sends the payload, and returns nil if it has reached whom it should.
// The report is zero if the transfer never started.
func Run(ctx context.Context, cfg Config) (report.Sender, error) {
	if err := cfg.check(); err != nil {
		return report.Sender{}, err
	}
	if ctx.Err() != nil {
		return report.Sender{}, failure.Interrupted(ctx)
	}
	input, err := cfg.Open()
	if err != nil {
		return report.Sender{}, err
	}
	defer input.Close()

	endpoint, err := cfg.Mode.dial(ctx, &cfg)
	if err != nil {
		return report.Sender{}, err
	}
	defer endpoint.Close()
	stopWaking := context.AfterFunc(ctx, endpoint.Wake)
	defer stopWaking()

	settings, err := cfg.settings(input, endpoint.Conn())
	if err != nil {
		return report.Sender{}, err
	}
	if err := cfg.sign(ctx, &settings); err != nil {
		return report.Sender{}, err
	}
	cfg.startReading(input, &settings, endpoint.Wake)
	hub, err := sender.NewHub(settings, cfg.direct(input, &settings, endpoint), time.Now())
	if err != nil {
		return report.Sender{}, err
	}
	defer hub.Abandon()

	l := loop{
		cfg:       cfg,
		endpoint:  endpoint,
		outlet:    cfg.Mode.start(endpoint, settings, hub.Group()),
		opener:    wire.NewOpener(cfg.Key),
		hub:       hub,
		backlog:   backlog{hold: hub.Hold},
		sender:    hub.Group(),
		cpuBefore: cputime.Used(),
	}
	defer l.outlet.close()
	r, err := l.finish(l.run(ctx))
	r.Predicted = predict(r, settings)
	return r, err
}

// finish returns the outcome of a transfer whose loop has ended with err.
func (l *loop) finish(err error) (report.Sender, error) {
	if err == nil {
		err = l.sender.Err()
	}
	r := l.report(time.Now())
	l.outlet.correct(&r.Sent, err != nil)
	if err == nil && r.Kind == report.Stream && r.Bytes == 0 {
		l.cfg.Log.Warn(l.cfg.Labels.Sprintf("the input was empty: check the command that feeds {Send}"))
	}
	payload.EndReport(&r.Transfer, err)
	return r, err
}
