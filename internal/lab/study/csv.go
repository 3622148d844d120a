package study

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
)

var columns = strings.Fields(`
	scope transfer receiver file code field k omega interleave receivers backend requested
	generations loss loss_low loss_high requested_loss mean_burst requested_mean_burst socket_drops
	outage outage_low outage_high predicted_outage predicted_outage_worst
	mean_transmissions mean_transmissions_low mean_transmissions_high
	predicted_mean_transmissions predicted_mean_transmissions_worst
	mean_ms predicted_mean_ms model p verdict as_requested
	other_model other_outage other_mean_transmissions other_verdict
	bytes sender_cpu_seconds receiver_cpu_seconds complete seed program
	within_bounds ms_verdict ms_reason ms_predicted ms_low ms_high ms_allowance queue_ms`)

// WriteCSV writes a line for each receiver of each run, and one for each group.
func (s *Study) WriteCSV(w io.Writer) error {
	records := [][]string{columns}
	for _, run := range s.Runs {
		for _, r := range run.Rows {
			records = append(records, receiverLine(r).record())
		}
		if run.Group != nil {
			records = append(records, groupLine(run).record())
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// line holds cells by the name of their column. The other columns stay empty.
type line map[string]string

func (l line) record() []string {
	record := make([]string, len(columns))
	for i, column := range columns {
		record[i] = l[column]
	}
	return record
}

func (l line) setNumber(column string, x float64) {
	const digits = 15 // as many as a float64 always holds exactly
	l[column] = strconv.FormatFloat(x, 'g', digits, 64)
}

// setEstimate fills a column, and the two that hold the ends of its interval.
func (l line) setEstimate(column string, x float64, interval report.Interval) {
	l.setNumber(column, x)
	l.setNumber(column+"_low", interval.Low)
	l.setNumber(column+"_high", interval.High)
}

// setText is for text from a report. It keeps a spreadsheet from taking the text for a formula.
func (l line) setText(column, text string) {
	text = term.Clean(text)
	trimmed := strings.TrimSpace(text)
	if trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		text = "'" + text
	}
	l[column] = text
}

// setTiming fills the columns of the verdict on milliseconds.
func (l line) setTiming(t report.Timing) {
	l["ms_verdict"] = string(t.Verdict)
	l.setText("ms_reason", string(t.Reason))
	if t.Verdict == report.NoVerdict {
		return
	}
	l.setNumber("ms_predicted", t.PredictedMilliseconds)
	l.setNumber("ms_low", t.LowMilliseconds)
	l.setNumber("ms_high", t.HighMilliseconds)
	l.setNumber("ms_allowance", t.AllowanceMilliseconds)
	l.setNumber("queue_ms", t.QueueMilliseconds)
}

// runLine returns the cells that all the lines of a run share.
func runLine(run *Run, scope string) line {
	l := line{"scope": scope}
	l.setText("transfer", run.ID)
	l.setText("file", run.Name)
	l.setText("code", run.Code)
	l.setText("backend", run.Backend)
	l.setText("program", run.Program)

	l.setNumber("field", float64(run.Field))
	l.setNumber("k", float64(run.K))
	l.setNumber("interleave", float64(run.Interleave))
	l.setNumber("receivers", float64(len(run.Rows)))
	l.setNumber("bytes", float64(run.Bytes))

	if run.Sender != nil {
		l["seed"] = strconv.FormatUint(run.Sender.Seed, 10)
		l.setNumber("sender_cpu_seconds", run.Sender.CPUSeconds)
	}
	return l
}

func receiverLine(r *Row) line {
	l := runLine(r.Run, "receiver")
	l.setText("receiver", r.Receiver.Receiver)
	l.setText("requested", r.Spec)
	l["complete"] = strconv.FormatBool(r.Complete)
	l.setNumber("omega", r.Omega())
	l.setNumber("receiver_cpu_seconds", r.CPUSeconds)

	m := r.Measured
	l.setNumber("generations", float64(m.Generations))
	l.setNumber("socket_drops", float64(m.SocketDrops))
	l.setNumber("mean_burst", m.MeanBurst)
	l.setNumber("mean_ms", m.MeanMilliseconds)
	l.setEstimate("loss", m.Loss, m.LossInterval)
	l.setEstimate("outage", m.Outage, m.OutageInterval)
	l.setEstimate("mean_transmissions", m.MeanTransmissions, m.MeanTransmissionsInterval)

	l["model"] = r.Model.Name
	l["verdict"] = Verdict(r.Model.Rejected)
	l.setNumber("p", r.Model.P)
	l.setNumber("predicted_outage", r.Model.Outage)
	l.setNumber("predicted_mean_transmissions", r.Model.MeanTransmissions)
	if ms := r.PredictedMilliseconds(); ms > 0 {
		l.setNumber("predicted_mean_ms", ms)
	}

	l.setTiming(r.Time)

	if r.Requested != nil {
		l["as_requested"] = strconv.FormatBool(r.asRequested())
		l.setNumber("requested_loss", r.Requested.Loss.Mean())
		l.setNumber("requested_mean_burst", r.Requested.Loss.MeanBurst())
	}
	if r.Other != nil {
		l["other_model"] = r.Other.Name
		l["other_verdict"] = Verdict(r.Other.Rejected)
		l.setNumber("other_outage", r.Other.Outage)
		l.setNumber("other_mean_transmissions", r.Other.MeanTransmissions)
	}
	return l
}

func groupLine(run *Run) line {
	l := runLine(run, "group")
	g := run.Group
	l.setNumber("omega", float64(g.Omega))
	l.setNumber("generations", float64(g.Generations))
	l.setEstimate("outage", g.Outage, g.OutageInterval())
	l.setEstimate("mean_transmissions", g.MeanTransmissions, g.MeanInterval())

	l["model"] = g.Model
	l["verdict"] = Verdict(g.Rejected)
	l["within_bounds"] = strconv.FormatBool(g.Standing() == Within)
	if run.Rows[0].Requested != nil {
		l["as_requested"] = strconv.FormatBool(len(g.Unrequested) == 0)
	}
	l.setNumber("p", g.P)
	l.setNumber("predicted_outage", g.Best.Outage())
	l.setNumber("predicted_outage_worst", g.Worst.Outage())
	l.setNumber("predicted_mean_transmissions", g.Best.MeanTransmissions())
	l.setNumber("predicted_mean_transmissions_worst", g.Worst.MeanTransmissions())
	return l
}
