package lte

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/rlncast/rlncast/internal/model/plan"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/netem"
)

// Block is how long one transport block takes.
const Block = 10 * time.Millisecond

// jsonVersion is the version of a Result's JSON.
const jsonVersion = 1

// Result is a code's performance along a curve.
type Result struct {
	Version     int     `json:"version"`
	K           int     `json:"k"`
	Omega       int     `json:"omega"`
	Field       int     `json:"field"`
	Code        string  `json:"code"`
	BlockMillis float64 `json:"block_ms"`
	// Curve is "approximation" or "user".
	Curve string `json:"curve"`
	Rows  []Row  `json:"points"`
}

// Row is the performance at one SINR, exact for its block error rate.
type Row struct {
	SINR              float64 `json:"sinr_db"`
	BLER              float64 `json:"bler"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	Milliseconds      float64 `json:"mean_ms"`
	Outage            float64 `json:"outage"`
}

// The values of Result.Curve.
const (
	approximateCurve = "approximation"
	userCurve        = "user"
)

// Evaluate predicts the delay and outage at each point of a curve, for blocks
// that fail independently.
func Evaluate(ctx context.Context, c Curve, code codec.Params, omega int, block time.Duration) (*Result, error) {
	r := &Result{
		Version:     jsonVersion,
		K:           code.K,
		Omega:       omega,
		Field:       int(code.Field),
		Code:        code.Code.String(),
		BlockMillis: 1e3 * block.Seconds(),
		Curve:       userCurve,
	}
	if c.Approximate {
		r.Curve = approximateCurve
	}

	for _, p := range c.Points {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		d, err := plan.Model(code, 1).Predict(netem.Independent(p.BLER), omega)
		if err != nil {
			return nil, err
		}
		r.Rows = append(r.Rows, Row{
			SINR:              p.SINR,
			BLER:              p.BLER,
			MeanTransmissions: d.MeanTransmissions(),
			Milliseconds:      d.MeanTransmissions() * r.BlockMillis,
			Outage:            d.Outage(),
		})
	}
	return r, nil
}

// Text returns the result for people.
func (r *Result) Text() string {
	var errorRates, outages []float64
	for _, row := range r.Rows {
		errorRates = append(errorRates, row.BLER)
		outages = append(outages, row.Outage)
	}
	errorRateCells := format.Probabilities(errorRates)
	outageCells := format.Probabilities(outages)

	rows := [][]string{{"SINR, dB", "block errors", "mean transmissions", "mean time, ms", "outage"}}
	for i, row := range r.Rows {
		rows = append(rows, []string{
			fmt.Sprintf("%.2f", row.SINR),
			errorRateCells[i],
			fmt.Sprintf("%.2f", row.MeanTransmissions),
			format.Digits(row.Milliseconds, 4),
			outageCells[i],
		})
	}

	note := "The figures are exact for these error rates, if blocks fail independently."
	if r.Curve == approximateCurve {
		note = Approximation + " Give your own with --curve FILE."
	}
	heading := fmt.Sprintf("K = %d, omega = %d, %s, GF(%d), %g ms a transport block\n\n",
		r.K, r.Omega, r.Code, r.Field, r.BlockMillis)
	return heading + format.Table("rrrrr", rows) + "\n" + format.Paragraph("%s", note)
}

// Table returns a row for each SINR.
func (r *Result) Table() [][]string {
	rows := [][]string{{"sinr_db", "bler", "mean_transmissions", "mean_ms", "outage", "curve"}}
	for _, row := range r.Rows {
		var cells []string
		for _, x := range []float64{row.SINR, row.BLER, row.MeanTransmissions, row.Milliseconds, row.Outage} {
			cells = append(cells, strconv.FormatFloat(x, 'g', -1, 64))
		}
		rows = append(rows, append(cells, r.Curve))
	}
	return rows
}
