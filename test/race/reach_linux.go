package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/units"
)

// The mixed room's receivers are a group, a direct receiver, a relay and those behind it, in that order.
const (
	groupSize   = 3
	directHost  = groupSize
	relayHost   = directHost + 1
	behindRelay = 3

	// mixedSenderLink has room for the group's copy and the direct receiver's side by side.
	mixedSenderLink = units.Gbit
	// mixedQueue is what each port of the mixed room queues, which is 10 ms at its rate.
	mixedQueue = 128 * units.KiB
)

// The chain has a sender, two hosts in between and a receiver.
const (
	hops     = 3
	lastHost = hops - 1
)

// These are the addresses of the sender, and of the chain's second host and its last.
var (
	senderAddress = netip.MustParseAddr("10.77.0.1")
	secondAddress = netip.MustParseAddr("10.77.1.11")
	lastAddress   = netip.MustParseAddrPort("10.77.2.11:7667")
)

// reach prints the tables of receivers that the sender's multicast does not reach.
// Times run until the last copy has its name, and the limit is that of one hop.
func reach(ctx context.Context, dir string, runs int) error {
	proxyList := filepath.Join(dir, "proxies")
	if err := os.WriteFile(proxyList, []byte(uftpID(clientProxyHost)+"\n"), 0o600); err != nil {
		return err
	}

	hop := scenario{link: 100 * units.Mbit, size: 64 * units.MiB}
	mixed := hop
	mixed.receivers = relayHost + 1 + behindRelay
	mixed.loss = 0.1
	mixed.network = mixedRoom
	chained := hop
	chained.receivers = hops
	chained.loss = 0.2
	chained.network = chain

	for _, table := range []struct {
		title  string
		target float64
		comparison
	}{
		{"A group, a direct receiver and a relay", 1.3, comparison{mixed, []tool{directAndRelay(dir)}}},
		{"Three hops", 1.35, comparison{chained, []tool{relays(dir), forwarding(dir), uftpThroughProxies(proxyList)}}},
	} {
		results, err := table.measure(ctx, dir, runs)
		if err != nil {
			return err
		}
		fmt.Printf("%s: %v; the target is %g x that\n", table.title, table.scenario, table.target)
		table.printReach(results)
	}
	return nil
}

// mixedRoom builds two segments, in which every receiving port has the scenario's rate and loss.
func mixedRoom(s scenario) (*lan.LAN, error) {
	l, err := lan.New(lan.Config{Receivers: relayHost + 1})
	if err != nil {
		return nil, err
	}
	_, err = l.AddSegment(lan.SegmentConfig{Behind: l.Receivers[relayHost], Receivers: behindRelay})
	if err != nil {
		return closedIfFailed(l, err)
	}

	ports := room{ports: slices.Repeat([]units.Rate{s.link}, s.receivers), queue: mixedQueue}
	err = errors.Join(
		ports.shapePorts(l),
		l.Sender.ShapeLink(lan.Shape{BitsPerSecond: uint64(mixedSenderLink)}),
		l.Receivers[directHost].DropMulticast(true))
	for _, h := range l.Receivers {
		err = errors.Join(err, h.SetLoss(s.loss))
	}
	return closedIfFailed(l, err)
}

// chain builds a segment for each hop, with the scenario's rate and loss on the way from the sender.
// The hosts in between route unicast, which only plain forwarding makes use of.
func chain(s scenario) (*lan.LAN, error) {
	l, err := lan.New(lan.Config{Receivers: 1})
	if err != nil {
		return nil, err
	}
	sending := []*lan.Host{l.Sender}
	for i := range lastHost {
		next, err := l.AddSegment(lan.SegmentConfig{Behind: l.Receivers[i], Receivers: 1, Forwarding: lan.Routed})
		if err != nil {
			return closedIfFailed(l, err)
		}
		sending = append(sending, next.Gateway)
	}

	for i, h := range sending {
		err = errors.Join(err, h.ShapeLink(lan.Shape{BitsPerSecond: uint64(s.link)}), l.Receivers[i].SetLoss(s.loss))
	}
	return closedIfFailed(l, err)
}

// reachingRlncast is timed as UFTP is, until the copies have their names, since
// a relay keeps running after that to pass on the last reports.
func reachingRlncast(name, dir string) tool {
	t := reporting(rlncast(name), dir)
	t.daemon = true
	return t
}

// directAndRelay finds its rates, since --rate would cap the sum of the group's and the direct receiver's.
func directAndRelay(dir string) tool {
	t := findingTheRate(reachingRlncast("rlncast", dir))
	t = withReceiverFlags(t, func(n int) bool { return n == directHost }, "--from", senderAddress.String())
	return withReceiverFlags(t, func(n int) bool { return n == relayHost }, "--relay", lan.Downlink)
}

// relays finds the rate of each hop.
func relays(dir string) tool {
	t := findingTheRate(reachingRlncast("rlncast, relays", dir))
	return withReceiverFlags(t, func(n int) bool { return n < lastHost }, "--relay", lan.Downlink)
}

// forwarding sends unicast through the routers, and is told the rate.
func forwarding(dir string) tool {
	plain := reachingRlncast("rlncast, routers", dir)
	t := plain
	t.forwarders = lastHost
	t.sender = func(s scenario, l *lan.LAN, file string) []string {
		s.receivers = 1
		return append(plain.sender(s, l, file), "--group", lastAddress.String())
	}
	t.receiver = func(number int, h *lan.Host, out string) []string {
		if number < lastHost {
			return nil
		}
		return append(plain.receiver(number, h, out), "--group", lastAddress.String())
	}
	return t
}

// printReach prints a row for each tool.
func (c comparison) printReach(results [][]result) {
	rows := [][]string{{"", "total s", "time / limit", "worst", "sender's wire", "whole", "in the report"}}
	for i, t := range c.tools {
		var times []float64
		for _, r := range results[i] {
			times = append(times, r.totalTime.Seconds()/c.leastSeconds())
		}
		seconds := medianOf(results[i], func(r result) float64 { return r.totalTime.Seconds() })
		wire := medianOf(results[i], func(r result) float64 { return float64(r.sentBytes) / float64(c.size) })
		rows = append(rows, slices.Concat(
			[]string{t.name, fmt.Sprintf("%.2f", seconds)},
			medianAndWorst(times),
			[]string{fmt.Sprintf("%.3f", wire), c.wholeCopies(t, results[i]), c.verifiedRows(t, results[i])}))
	}
	fmt.Println(format.Table("lrrrrrr", rows))
}

// verifiedRows says how many receivers the sender's reports list as verified, and of how many.
func (s scenario) verifiedRows(t tool, results []result) string {
	if !t.reports {
		return ""
	}
	verified := 0
	for _, r := range results {
		for _, peer := range r.report.Receivers {
			if peer.Verified {
				verified++
			}
		}
	}
	return fmt.Sprintf("%d/%d", verified, len(results)*(s.receivers-t.forwarders))
}
