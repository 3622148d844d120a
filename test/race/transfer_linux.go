package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// headStart lets the receivers begin to listen before the sender starts.
	headStart = 500 * time.Millisecond
	// transferLimit ends a transfer that has stalled.
	transferLimit = time.Minute
	// pollInterval is the resolution of the times, which the table gives to 10 ms.
	pollInterval = 5 * time.Millisecond
	// Data is taken to flow once this much has been sent, which leaves out a tool's waiting.
	firstBytes = 100_000
)

// result is what one transfer took.
type result struct {
	totalTime    time.Duration // This runs from the sender's start until the last receiver has the file.
	dataTime     time.Duration // This leaves out the wait before data flows.
	cpuTime      time.Duration // This is the sum over all processes.
	sentBytes    uint64
	senderPeak   units.Size // The peaks are of resident memory.
	receiverPeak units.Size
	exactCopies  int
	report       report.Sender // It is zero unless the sender wrote one.

	receiverTimes []time.Duration // Each runs from the sender's start until that receiver has exited.
}

// buildLAN returns the scenario's network, as a tool needs it.
func (s scenario) buildLAN(t tool) (*lan.LAN, error) {
	if s.network != nil {
		return s.network(s)
	}
	l, err := lan.New(lan.Config{Receivers: s.receivers, Offload: s.link == 0 && !s.room.uneven()})
	if err != nil {
		return nil, err
	}

	if s.link > 0 {
		err = l.Sender.ShapeLink(lan.Shape{BitsPerSecond: uint64(s.link)})
	}
	if s.loss > 0 {
		for _, h := range l.Receivers {
			err = errors.Join(err, h.SetLossAbove(s.loss, t.losslessBytes))
		}
	}
	return closedIfFailed(l, err)
}

// closedIfFailed returns a LAN, unless its setting up has failed.
func closedIfFailed(l *lan.LAN, err error) (*lan.LAN, error) {
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// process is a sender or a receiver that has been started.
type process struct {
	cmd      *lan.Cmd
	exited   chan struct{}
	exitedAt time.Time // It is set before exited is closed.
}

func start(ctx context.Context, h *lan.Host, command []string) (*process, error) {
	p := &process{
		cmd:    h.Command(ctx, command[0], command[1:]...),
		exited: make(chan struct{}),
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait() // The copies tell whether the transfer worked.
		p.exitedAt = time.Now()
		close(p.exited)
	}()
	return p, nil
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// usage waits for the process to exit, and returns its processor time and its peak of resident memory.
func (p *process) usage() (cpu time.Duration, peak units.Size) {
	<-p.exited
	state := p.cmd.ProcessState
	if usage, ok := state.SysUsage().(*syscall.Rusage); ok {
		peak = units.Size(usage.Maxrss) * units.KiB
	}
	return state.UserTime() + state.SystemTime(), peak
}

// receiver is a receiving process, and the path of the copy that it makes.
type receiver struct {
	*process
	path string
}

func (r receiver) isDone(t tool) bool {
	if r.hasExited() {
		return true
	}
	_, err := os.Stat(r.path)
	return t.daemon && err == nil
}

// transfer runs one tool once.
func (s scenario) transfer(outer context.Context, t tool, file string, want contents) (result, error) {
	l, err := s.buildLAN(t)
	if err != nil {
		return result{}, err
	}
	defer l.Close()
	stopDelay, err := s.room.build(l)
	if err != nil {
		return result{}, err
	}
	defer stopDelay()
	ctx, stopProcesses := context.WithTimeout(outer, transferLimit)
	defer stopProcesses()

	if err := startForwarders(ctx, t, l); err != nil {
		return result{}, err
	}
	var receivers []receiver
	for i := t.forwarders; i < len(l.Receivers); i++ {
		dir := filepath.Join(filepath.Dir(file), strconv.Itoa(i))
		if err := os.Mkdir(dir, 0o700); err != nil {
			return result{}, err
		}
		defer os.RemoveAll(dir)
		if err := s.writeOlderVersion(file, filepath.Join(dir, fileName)); err != nil {
			return result{}, err
		}

		p, err := start(ctx, l.Receivers[i], t.receiver(i, l.Receivers[i], dir))
		if err != nil {
			return result{}, err
		}
		receivers = append(receivers, receiver{process: p, path: filepath.Join(dir, fileName)})
	}
	time.Sleep(headStart)

	began := time.Now()
	sender, err := start(ctx, l.Sender, t.sender(s, l, file))
	if err != nil {
		return result{}, err
	}
	dataBegan := awaitReceivers(ctx, t, l.Sender, receivers)
	r := result{
		totalTime: time.Since(began),
		dataTime:  time.Since(dataBegan),
	}
	if t.reports {
		<-sender.exited
		r.report, _ = takeReport(filepath.Join(filepath.Dir(file), reportName)) // A sender that was killed has none.
	}
	counters, countErr := l.Sender.Counters()
	r.sentBytes = counters.SentBytes

	stopProcesses()
	r.cpuTime, r.senderPeak = sender.usage()
	r.addReceivers(receivers, began, want)
	return r, errors.Join(countErr, outer.Err())
}

// startForwarders starts the programs, if any, of the hosts that get no copy. They end with ctx.
func startForwarders(ctx context.Context, t tool, l *lan.LAN) error {
	for i, h := range l.Receivers[:t.forwarders] {
		command := t.receiver(i, h, "")
		if len(command) == 0 {
			continue
		}
		if _, err := start(ctx, h, command); err != nil {
			return err
		}
	}
	return nil
}

// addReceivers waits for the receivers to exit, and adds what they took and whether their copies are exact.
func (r *result) addReceivers(receivers []receiver, began time.Time, want contents) {
	for _, rx := range receivers {
		cpu, peak := rx.usage()
		r.receiverTimes = append(r.receiverTimes, rx.exitedAt.Sub(began))
		r.cpuTime += cpu
		r.receiverPeak = max(r.receiverPeak, peak)

		got, err := readContents(rx.path)
		if err == nil && maps.Equal(got, want) {
			r.exactCopies++
		}
	}
}

// awaitReceivers waits until all are done or ctx ends, and returns when data began to flow.
func awaitReceivers(ctx context.Context, t tool, sender *lan.Host, receivers []receiver) (dataBegan time.Time) {
	dataBegan = time.Now()
	var sentBytes uint64
	for _, rx := range receivers {
		for ctx.Err() == nil && !rx.isDone(t) {
			if sentBytes < firstBytes {
				counters, _ := sender.Counters() // A failure shows in the reading after the transfer.
				sentBytes = counters.SentBytes
				dataBegan = time.Now()
			}
			time.Sleep(pollInterval)
		}
	}
	return dataBegan
}
