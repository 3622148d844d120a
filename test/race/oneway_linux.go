package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/units"
)

// oneWayLimit ends a one-way transfer that has stalled.
const oneWayLimit = 3 * time.Minute

// oneWayRow is a one-way transfer to one receiver, whose kernel drops packets.
type oneWayRow struct {
	scenario // Its link is the sender's --rate.
	flags    string
	outages  []outage
}

// outage drops everything for a while. Its times count from the first data.
type outage struct{ from, length time.Duration }

// oneWayResult adds to a result how long its outages really lasted.
type oneWayResult struct {
	result
	sendingTime time.Duration
	outageTime  time.Duration
}

func oneWayRows() []oneWayRow {
	const ms = time.Millisecond
	fast := scenario{link: units.Gbit, receivers: 1, size: 256 * units.MiB}
	losing := func(s scenario, loss float64) scenario {
		s.loss = loss
		return s
	}
	huge := scenario{link: units.Gbit, receivers: 1, size: 5 * units.GiB, loss: 0.01}
	slow := scenario{link: 100 * units.Mbit, receivers: 1, size: 64 * units.MiB}

	// At a gigabit, a pass of 256 MiB takes 2.9 s, and its data ends after 2.7 s.
	rows := []oneWayRow{{scenario: losing(fast, 0.1)}}
	for _, from := range []time.Duration{0, 1400 * ms, 2670 * ms} {
		rows = append(rows, oneWayRow{scenario: fast, outages: []outage{{from, 124 * ms}}})
	}
	rows = append(rows,
		oneWayRow{losing(fast, 0.01), "--loss 1% --parity 20%", []outage{{300 * ms, 121 * ms}, {1300 * ms, 121 * ms}, {2300 * ms, 121 * ms}}},
		oneWayRow{huge, "--loss 1% --parity 5%", []outage{{20 * time.Second, 1500 * ms}}},
		oneWayRow{slow, "--passes 0", []outage{{5 * time.Second, 300 * ms}}})
	for _, loss := range []float64{0, 0.2, 0.3, 0.4} {
		rows = append(rows, oneWayRow{scenario: losing(slow, loss), flags: "--passes 0"})
	}
	return append(rows, oneWayRow{scenario: losing(fast, 0.3), flags: "--passes 0"})
}

// oneWay prints the table of docs/parity.md.
func oneWay(ctx context.Context, dir string, runs int) error {
	table := [][]string{{"", "flags", "outages", "whole", "wire", "x limit", "tx MiB", "rx MiB"}}
	for _, row := range oneWayRows() {
		file := filepath.Join(dir, fileName)
		if err := row.writePayload(file); err != nil {
			return err
		}
		want, err := readContents(file)
		if err != nil {
			return err
		}
		all := make([]oneWayResult, runs)
		for i := range all {
			if all[i], err = row.run(ctx, file, want); err != nil {
				return err
			}
		}
		table = append(table, row.cells(all))
	}
	fmt.Println(format.Table("lllrrrrr", table))
	return nil
}

// cells returns the run with the median time, and the highest peaks of all.
func (r oneWayRow) cells(all []oneWayResult) []string {
	var whole int
	var senderPeak, receiverPeak units.Size
	for _, run := range all {
		whole += run.exactCopies
		senderPeak = max(senderPeak, run.senderPeak)
		receiverPeak = max(receiverPeak, run.receiverPeak)
	}
	slices.SortFunc(all, func(a, b oneWayResult) int { return int(a.totalTime - b.totalTime) })
	median := all[len(all)/2]

	var outages string
	if len(r.outages) > 0 {
		outages = fmt.Sprintf("%d from %v: %.2f s, %.1f%%", len(r.outages), r.outages[0].from,
			median.outageTime.Seconds(), 100*median.outageTime.Seconds()/median.sendingTime.Seconds())
	}
	limit := 8 * float64(r.size) / float64(r.link) / (1 - r.loss)
	return []string{
		fmt.Sprintf("%v, %g%%, %v", r.link, 100*r.loss, r.size),
		r.flags,
		outages,
		fmt.Sprintf("%d/%d", whole, len(all)),
		fmt.Sprintf("%.3f", float64(median.sentBytes)/float64(r.size)),
		fmt.Sprintf("%.2f", median.totalTime.Seconds()/limit),
		fmt.Sprint(int(senderPeak / units.MiB)),
		fmt.Sprint(int(receiverPeak / units.MiB)),
	}
}

func (r oneWayRow) run(outer context.Context, file string, want contents) (oneWayResult, error) {
	l, err := lan.New(lan.Config{Receivers: 1})
	if err != nil {
		return oneWayResult{}, err
	}
	defer l.Close()
	host := l.Receivers[0]
	if err := errors.Join(host.Mute(), r.setLossAt(host, 0)); err != nil {
		return oneWayResult{}, err
	}
	out := filepath.Join(filepath.Dir(file), "out")
	defer os.RemoveAll(out)
	ctx, stop := context.WithTimeout(outer, oneWayLimit)
	defer stop()

	rx, err := start(ctx, host, []string{"rlnc-rx", "--iface", lan.Link, "--once", "--out", out})
	if err != nil {
		return oneWayResult{}, err
	}
	time.Sleep(headStart)
	began := time.Now()
	command := []string{"rlnc-tx", "--iface", lan.Link, "--one-way", "--rate", fmt.Sprintf("%dbit", uint64(r.link)), file}
	tx, err := start(ctx, l.Sender, append(command, strings.Fields(r.flags)...))
	if err != nil {
		return oneWayResult{}, err
	}

	var res oneWayResult
	res.outageTime, err = r.interrupt(ctx, l)
	<-rx.exited
	if strings.Contains(r.flags, "--passes 0") {
		stop()
	}
	_, res.senderPeak = tx.usage()
	_, res.receiverPeak = rx.usage()
	res.totalTime = rx.exitedAt.Sub(began)
	res.sendingTime = tx.exitedAt.Sub(began)
	counters, countErr := l.Sender.Counters()
	res.sentBytes = counters.SentBytes
	if got, err := readContents(filepath.Join(out, fileName)); err == nil && maps.Equal(got, want) {
		res.exactCopies = 1
	}
	return res, errors.Join(err, countErr, outer.Err())
}

// setLossAt gives the receiver the loss that it has at a moment.
func (r oneWayRow) setLossAt(host *lan.Host, moment time.Duration) error {
	if slices.ContainsFunc(r.outages, func(o outage) bool { return o.from == moment }) {
		return host.SetLoss(1)
	}
	return host.SetLoss(r.loss)
}

// interrupt makes the outages, and returns for how long the receiver heard no data.
func (r oneWayRow) interrupt(ctx context.Context, l *lan.LAN) (total time.Duration, err error) {
	for c := (lan.Counters{}); c.SentBytes < firstBytes && err == nil; time.Sleep(time.Millisecond) {
		c, err = l.Sender.Counters()
		err = errors.Join(err, ctx.Err())
	}
	dataBegan := time.Now()
	for _, o := range r.outages {
		time.Sleep(time.Until(dataBegan.Add(o.from)))
		err = errors.Join(err, r.setLossAt(l.Receivers[0], o.from))
		// Changing the rule takes a few milliseconds, which count on neither side.
		down := time.Now()
		time.Sleep(o.length)
		total += time.Since(down)
		err = errors.Join(err, l.Receivers[0].SetLoss(r.loss))
	}
	return total, err
}
