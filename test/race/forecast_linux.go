package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/rlncast/rlncast/internal/lab/analysis"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
)

// besideForecasts prints the table of docs/transfer-time.md: measured transfers beside
// what rlnc-lab predicts beforehand, and what the sender predicts from the measured loss.
func besideForecasts(ctx context.Context, dir string, runs int) error {
	rows := [][]string{{"", "data s", "sender's s", "lab s", "report s", "wire", "lab wire", "report wire", "in range"}}
	for _, s := range []scenario{gigabit, lossy, crowded, veryLossy} {
		lab, err := s.askLab(ctx)
		if err != nil {
			return err
		}
		all, err := s.reportedRuns(ctx, dir, runs)
		if err != nil {
			return err
		}
		rows = append(rows, s.forecastRow(lab, all))
	}
	fmt.Println(format.Table("lrrrrrrrr", rows))
	return nil
}

func (s scenario) askLab(ctx context.Context) (analysis.Transfer, error) {
	var answer analysis.Transfer
	output, err := exec.CommandContext(ctx, "rlnc-lab", "transfer", "--json",
		"--size", strconv.FormatUint(uint64(s.size), 10),
		"--rate", fmt.Sprintf("%dbit", uint64(s.link)),
		"--loss", fmt.Sprint(s.loss),
		"--receivers", strconv.Itoa(s.receivers),
	).Output()
	if err != nil {
		return answer, fmt.Errorf("rlnc-lab: %w", err)
	}
	err = json.Unmarshal(output, &answer)
	return answer, err
}

func (s scenario) reportedRuns(ctx context.Context, dir string, runs int) ([]result, error) {
	file := filepath.Join(dir, fileName)
	if err := s.writePayload(file); err != nil {
		return nil, err
	}
	want, err := readContents(file)
	if err != nil {
		return nil, err
	}

	all := make([]result, runs)
	for i := range all {
		run := &all[i]
		if *run, err = s.transfer(ctx, reporting(rlncast("rlncast"), dir), file, want); err != nil {
			return nil, err
		}
		if run.exactCopies != s.receivers || run.report.Predicted == nil {
			return nil, fmt.Errorf("%v: the transfer failed: %s", s, run.report.Error)
		}
	}
	return all, nil
}

// takeReport reads a sender's report, and removes its file.
func takeReport(path string) (report.Sender, error) {
	var r report.Sender
	text, err := os.ReadFile(path)
	if err != nil {
		return r, err
	}
	if err := json.Unmarshal(text, &r); err != nil {
		return r, err
	}
	return r, os.Remove(path)
}

// forecastRow returns the run with the median time, and how many runs lay within both of the lab's ranges.
func (s scenario) forecastRow(lab analysis.Transfer, all []result) []string {
	within := func(x float64, e report.Estimate) bool { return e.Low <= x && x <= e.High }
	inRange := 0
	for _, run := range all {
		if within(run.report.Seconds, lab.Seconds) && within(float64(run.sentBytes), lab.Bytes) {
			inRange++
		}
	}

	slices.SortFunc(all, func(a, b result) int { return cmp.Compare(a.dataTime, b.dataTime) })
	median := all[len(all)/2]
	seconds := func(x float64) string { return fmt.Sprintf("%.2f", x) }
	wire := func(bytes float64) string { return fmt.Sprintf("%.3f", bytes/float64(s.size)) }
	return []string{
		fmt.Sprintf("%v, %d, %g%%, %v", s.link, s.receivers, 100*s.loss, s.size),
		seconds(median.dataTime.Seconds()),
		seconds(median.report.Seconds),
		seconds(lab.Seconds.Mean),
		seconds(median.report.Predicted.Seconds.Mean),
		wire(float64(median.sentBytes)),
		wire(lab.Bytes.Mean),
		wire(median.report.Predicted.Bytes.Mean),
		fmt.Sprintf("%d/%d", inRange, len(all)),
	}
}
