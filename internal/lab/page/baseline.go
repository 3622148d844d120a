package page

import (
	"fmt"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/deadline"
)

// baselineTable compares runs that differ in their code alone, Reed-Solomon among them.
type baselineTable struct {
	Title string
	Lines []baselineLine
}

// baselineLine shows one code's averages over its receivers.
type baselineLine struct {
	Code        string
	Generations uint64
	Outage      string
	Interval    string
	Overhead    string
	SenderCPU   string
	ReceiverCPU string
}

func baselineTables(s *study.Study, channels channels) []baselineTable {
	title := func(r *study.Row) string {
		shared := byOmega.title(channels.describe(r.Run), r)
		meanDeadline := float64(r.K) + r.Omega()
		return fmt.Sprintf("%s. N = %.6g, %s", shared, meanDeadline, format.Count(len(r.Run.Rows), "receiver"))
	}
	isReedSolomon := func(sameCode []*study.Row) bool { return sameCode[0].Run.Model().Scheme == deadline.Ideal }

	var tables []baselineTable
	for _, rows := range groupBy(s.Rows(), title) {
		codes := groupByCode(rows)
		reedSolomon := slices.IndexFunc(codes, isReedSolomon)
		if reedSolomon < 0 || len(codes) == 1 {
			continue
		}

		table := baselineTable{Title: title(rows[0])}
		baseline := average(codes[reedSolomon])
		for _, sameCode := range codes {
			a := average(sameCode)
			table.Lines = append(table.Lines, baselineLine{
				Code:        codeName(sameCode[0].Run),
				Generations: a.Generations,
				Outage:      percent(a.Outage),
				Interval:    percentSpan(a.Interval.Low, a.Interval.High),
				Overhead:    hundredths(a.overhead),
				SenderCPU:   formatCPU(a.senderCPU, baseline.senderCPU),
				ReceiverCPU: formatCPU(a.receiverCPU, baseline.receiverCPU),
			})
		}
		tables = append(tables, table)
	}
	return tables
}

// averages sums up the rows of one code.
type averages struct {
	study.Pool
	overhead    float64 // in transmissions beyond K
	senderCPU   float64 // in seconds for each gigabyte, or 0 if no sender's report was given
	receiverCPU float64 // in seconds for each gigabyte
}

func average(rows []*study.Row) averages {
	a := averages{Pool: study.Pooled(rows)}
	withSender := 0.0
	for _, r := range rows {
		share := float64(r.Measured.Generations) / float64(a.Generations)
		a.overhead += share * (r.Measured.MeanTransmissions - float64(r.K))

		gigabytes := float64(max(r.Bytes, 1)) / 1e9
		a.receiverCPU += r.CPUSeconds / gigabytes / float64(len(rows))
		if r.Run.Sender != nil {
			a.senderCPU += r.Run.Sender.CPUSeconds / gigabytes
			withSender++
		}
	}
	a.senderCPU /= max(withSender, 1)
	return a
}
