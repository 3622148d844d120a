// Package studytest makes seeded results for tests, from the real codec,
// emulator and meter, without sockets.
package studytest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/sweep"
	"github.com/rlncast/rlncast/internal/model/measure"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

// Point is an experiment.
type Point struct {
	// Requested is the loss that the record names.
	Requested string
	// Actual, if set, is the loss that the receivers had instead. Several, joined by " + ", are handed out in turn.
	Actual string

	Code        codec.Code
	Field       gf.Field
	K           int
	Omega       int
	Receivers   int
	Generations int
	Seed        uint64

	// Slot is the announced time between two packets, if any. Packets arrive ActualSlot apart.
	Slot       time.Duration
	ActualSlot time.Duration
}

// Record measures a point.
func (p Point) Record(t testing.TB) sweep.Record {
	t.Helper()
	if p.Actual == "" {
		p.Actual = p.Requested
	}
	specs := strings.Split(p.Actual, " + ")

	record := sweep.Record{
		Version: sweep.Version,
		Point:   sweep.Point{Loss: p.Requested, Fixed: sweep.Fixed{Backend: "emulator"}},
	}
	slowest := make([]int, p.Generations)
	for i := range p.Receivers {
		loss, err := netem.ParseLoss(specs[i%len(specs)])
		if err != nil {
			t.Fatal(err)
		}
		channel := loss.Channel(p.Seed<<8 + uint64(i))
		r := report.Receiver{Transfer: p.transfer("receiver"), Receiver: fmt.Sprint("rx", i+1)}
		r.Comparison = p.receive(t, channel, slowest)
		record.Receivers = append(record.Receivers, r)
		record.Links = append(record.Links, p.Requested)
	}
	record.Sender = report.Sender{Transfer: p.transfer("sender"), Omega: p.Omega, Group: p.group(slowest)}
	return record
}

func (p Point) transfer(role string) report.Transfer {
	return report.Transfer{
		Version:    report.Version,
		Role:       role,
		ID:         fmt.Sprint(p),
		Name:       "sample.bin",
		Program:    "test",
		Complete:   true,
		K:          p.K,
		Field:      int(p.Field),
		Code:       p.Code.String(),
		Interleave: 1,
		Bytes:      1e9,
		CPUSeconds: float64(p.Code), // made up, so that each code has a figure of its own
	}
}

// group sums up the delay of the slowest receiver in each generation. An outage counts as the deadline.
func (p Point) group(slowest []int) *report.Group {
	deadline := p.K + p.Omega
	var outages, sum, squares float64
	for _, delay := range slowest {
		if delay > deadline {
			outages++
			delay = deadline
		}
		sum += float64(delay)
		squares += float64(delay * delay)
	}

	n := float64(p.Generations)
	return &report.Group{
		Generations:       uint64(p.Generations),
		Outage:            outages / n,
		MeanTransmissions: sum / n,
		Variance:          max(0, squares-sum*sum/n) / (n - 1),
	}
}

// receive measures one receiver. It raises each generation's entry in slowest
// to this receiver's delay, or to one past the deadline for an outage.
func (p Point) receive(t testing.TB, channel *netem.Channel, slowest []int) report.Comparison {
	params := codec.Params{Code: p.Code, Field: p.Field, K: p.K, PacketSize: 16, Seed: p.Seed}
	decoder, err := codec.NewDecoder(params)
	if err != nil {
		t.Fatal(err)
	}
	meter := measure.NewMeter(params, 1)
	packet := make([]byte, params.PacketSize)

	for generation := range slowest {
		decoder.Reset(uint32(generation), p.K)
		seen := measure.Observation{Deadline: p.K + p.Omega, Slot: p.Slot}
		for i := range seen.Deadline {
			lost := channel.Drop()
			meter.Run(lost, 1)
			if lost {
				continue
			}
			seen.Received++
			if seen.Received == 1 {
				seen.First = i
			}
			if seen.Delay == 0 {
				seen.Last = i
			}
			innovative := decoder.Add(uint32(i), packet)
			if innovative && decoder.Rank() == p.K {
				seen.Delay = i + 1
			}
		}
		seen.Elapsed = time.Duration(seen.Last-seen.First) * p.ActualSlot
		meter.Add(seen)

		delay := seen.Delay
		if delay == 0 {
			delay = seen.Deadline + 1
		}
		slowest[generation] = max(slowest[generation], delay)
	}
	return meter.Compare()
}

// Write saves values as JSON lines in a new file, and returns its path.
func Write[T any](t testing.TB, values ...T) string {
	t.Helper()
	var b bytes.Buffer
	for _, v := range values {
		if err := json.NewEncoder(&b).Encode(v); err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(t.TempDir(), sweep.FileName)
	if err := os.WriteFile(path, b.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
