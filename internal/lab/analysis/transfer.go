package analysis

import (
	"fmt"
	"strconv"

	"github.com/rlncast/rlncast/internal/model/forecast"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// Transfer is the predicted cost of a whole transfer with feedback.
type Transfer struct {
	Version    int    `json:"version"`
	Size       uint64 `json:"size"`
	Rate       uint64 `json:"rate,omitempty"` // in bits a second
	K          int    `json:"k"`
	Field      int    `json:"field"`
	Code       string `json:"code"`
	Interleave int    `json:"interleave"`
	PacketSize int    `json:"packet_size"`
	Receivers  int    `json:"receivers"`
	// Loss and MeanLoss are those of the receiver that loses most.
	Loss     string  `json:"loss"`
	MeanLoss float64 `json:"mean_loss"`

	// Omega is the overhead that was given, or else the one that the sender settles on.
	Omega       int    `json:"omega"`
	Generations uint64 `json:"generations"`
	// Bytes are those on the wire. Seconds is left out if no rate was given.
	Bytes   report.Estimate `json:"bytes"`
	Seconds report.Estimate `json:"seconds,omitzero"`
}

// PredictTransfer returns the cost of a transfer.
func PredictTransfer(s forecast.Scenario) (*Transfer, error) {
	f, err := forecast.Predict(s, forecast.Thorough)
	if err != nil {
		return nil, err
	}
	worst := s.Losses[Scenario{Losses: s.Losses}.lossiest()]
	return &Transfer{
		Version:     Version,
		Size:        uint64(s.Size),
		Rate:        uint64(s.Rate),
		K:           s.Params.K,
		Field:       int(s.Params.Field),
		Code:        s.Params.Code.String(),
		Interleave:  s.Interleave,
		PacketSize:  s.Params.PacketSize,
		Receivers:   len(s.Losses),
		Loss:        worst.String(),
		MeanLoss:    worst.Mean(),
		Omega:       f.Omega,
		Generations: f.Generations,
		Bytes:       f.Bytes,
		Seconds:     f.Seconds,
	}, nil
}

// Text returns the answer for people.
func (t *Transfer) Text() string {
	heading := fmt.Sprintf("%v to %s, with feedback", units.Size(t.Size), format.Count(t.Receivers, "receiver"))
	if t.Rate > 0 {
		heading += fmt.Sprintf(", at %v", units.Rate(t.Rate))
	}
	heading += fmt.Sprintf("\nK = %d, omega = %d, %s, GF(%d), interleave %d\n%s (the worst receiver loses %s)\n\n",
		t.K, t.Omega, t.Code, t.Field, t.Interleave, t.Loss, format.Percent(t.MeanLoss))

	rows := [][]string{{"", "expected", "in 95% of transfers"}}
	addRow := func(name string, e report.Estimate, show func(float64) string) {
		rows = append(rows, []string{name, show(e.Mean), show(e.Low) + " to " + show(e.High)})
	}
	note := "Give --rate for the time."
	if t.Rate > 0 {
		addRow("time", t.Seconds, func(seconds float64) string { return format.Digits(seconds, 3) + " s" })
		note = "The time holds if the links and the receivers' disks keep up with the rate."
	}
	addRow("on the wire", t.Bytes, func(bytes float64) string { return units.Size(bytes).String() })
	addRow("for each byte", t.Bytes, func(bytes float64) string { return format.Digits(bytes/float64(t.Size), 4) })

	return heading + format.Table("lrl", rows) + "\n" +
		format.Paragraph("%s Zeros, compression and what receivers already hold make a transfer smaller.", note)
}

// Table returns the answer as one row. The times are empty if no rate was given.
func (t *Transfer) Table() [][]string {
	seconds := []string{"", "", ""}
	if t.Rate > 0 {
		seconds = []string{cell(t.Seconds.Mean), cell(t.Seconds.Low), cell(t.Seconds.High)}
	}
	whole := func(bytes float64) string { return strconv.FormatFloat(bytes, 'f', 0, 64) }
	return [][]string{
		{"omega", "bytes", "bytes_low", "bytes_high", "seconds", "seconds_low", "seconds_high"},
		append([]string{strconv.Itoa(t.Omega), whole(t.Bytes.Mean), whole(t.Bytes.Low), whole(t.Bytes.High)}, seconds...),
	}
}
