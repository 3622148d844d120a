package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/units"
)

// portBurst is what an idle port of the switch passes at once. It is small, as on a real switch.
const portBurst = 16 * units.KiB

// room is what makes a network uneven. The zero value is an even one.
type room struct {
	ports []units.Rate  // These are the speeds of the receivers' ports, with equal ones together.
	queue units.Size    // Each port queues this much. It is more than portBurst.
	delay time.Duration // The sender is this far from the switch, each way.
}

func (r room) uneven() bool { return len(r.ports) > 0 || r.delay > 0 }

// unevenNetworks are those of mixed ports, slow ports and long delays.
func unevenNetworks() []comparison {
	finding := []tool{findingTheRate(rlncast("rlncast"))}
	behind := func(size, queue units.Size, loss float64, ports ...units.Rate) comparison {
		s := scenario{receivers: len(ports), loss: loss, size: size, room: room{ports: ports, queue: queue}}
		return comparison{s, finding}
	}
	const (
		fast   = 500 * units.Mbit
		middle = 100 * units.Mbit
		slow   = 50 * units.Mbit
		dsl    = 2 * units.Mbit
		radio  = 256 * units.Kbit
	)
	far := scenario{link: middle, receivers: 3, loss: 0.02, size: 48 * units.MiB}
	far.room.delay = 300 * time.Millisecond

	return []comparison{
		behind(32*units.MiB, 128*units.KiB, 0, fast, fast, fast, slow),
		behind(32*units.MiB, 128*units.KiB, 0, fast, slow, slow),
		behind(32*units.MiB, 64*units.KiB, 0.05, fast, middle, slow),
		behind(2*units.MiB, 32*units.KiB, 0, dsl, dsl, dsl),
		behind(512*units.KiB, 32*units.KiB, 0, radio, radio, radio),
		{far, append(finding, rlncast("rlncast, --rate"))},
	}
}

// build shapes the ports of a LAN, and delays its sender. The delay lasts until stop is called.
func (r room) build(l *lan.LAN) (stop func(), err error) {
	if err := r.shapePorts(l); err != nil || r.delay == 0 {
		return func() {}, err
	}
	return startDelayLine(l, r.delay)
}

func (r room) shapePorts(l *lan.LAN) (err error) {
	for i, port := range r.ports {
		// A shaper's queue is its burst and its latency together.
		latency := 8 * float64(r.queue-portBurst) / float64(port)
		err = errors.Join(err, l.Receivers[i].ShapePort(lan.Shape{
			BitsPerSecond: uint64(port),
			Burst:         uint32(portBurst),
			Latency:       time.Duration(latency * float64(time.Second)),
		}))
	}
	return err
}

// speedOf returns the speed of the way to a receiver.
func (s scenario) speedOf(receiver int) units.Rate {
	if len(s.room.ports) == 0 {
		return s.link
	}
	return min(s.room.ports[receiver], cmp.Or(s.link, s.room.ports[receiver]))
}

func (s scenario) describeRoom() string {
	text := fmt.Sprintf("%v at %g%% loss", s.size, 100*s.loss)
	if len(s.room.ports) > 0 {
		var ports []string
		for _, port := range s.room.ports {
			ports = append(ports, port.String())
		}
		text += fmt.Sprintf(", ports of %s with queues of %v", strings.Join(ports, ", "), s.room.queue)
	}
	if s.room.delay > 0 {
		text += fmt.Sprintf(", %v, %v each way", s.link, s.room.delay)
	}
	return text
}

// printBySpeed prints a row for each tool and speed of port. It has the worst run
// beside the median, since a fault of rate control may show in only a few.
func (c comparison) printBySpeed(results [][]result) {
	var speeds []units.Rate
	for i := range c.receivers {
		speeds = append(speeds, c.speedOf(i))
	}

	rows := [][]string{{"", "port", "limit s", "time / limit", "worst", "wire", "worst", "whole"}}
	for i, t := range c.tools {
		for _, speed := range slices.Compact(slices.Clone(speeds)) {
			rows = append(rows, append([]string{t.name, speed.String()}, c.figuresAt(speed, results[i])...))
		}
	}
	fmt.Printf("%s\n%s\n", c.describeRoom(), format.Table("lrrrrrrr", rows))
}

// figuresAt returns the figures of the last receiver to finish among those of one speed.
func (s scenario) figuresAt(speed units.Rate, results []result) []string {
	atThatSpeed := s
	atThatSpeed.link = speed
	limit := atThatSpeed.leastSeconds()

	var times, wire []float64
	exactCopies := 0
	for _, r := range results {
		var last time.Duration
		for i, took := range r.receiverTimes {
			if s.speedOf(i) == speed {
				last = max(last, took)
			}
		}
		times = append(times, last.Seconds()/limit)
		wire = append(wire, float64(r.sentBytes)/float64(s.size))
		exactCopies += r.exactCopies
	}

	return slices.Concat(
		[]string{fmt.Sprintf("%.2f", limit)},
		medianAndWorst(times),
		medianAndWorst(wire),
		[]string{fmt.Sprintf("%d/%d", exactCopies, len(results)*s.receivers)})
}

func medianAndWorst(figures []float64) []string {
	slices.Sort(figures)
	return []string{fmt.Sprintf("%.2f", figures[len(figures)/2]), fmt.Sprintf("%.2f", slices.Max(figures))}
}
