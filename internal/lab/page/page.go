// Package page draws a study as one HTML page that needs no other file and no script.
package page

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/internal/sys/version"
	"github.com/rlncast/rlncast/internal/text/term"
)

//go:embed page.html
var pageTemplate string

var templateFuncs = template.FuncMap{
	"channels":       groupChannels,
	"code":           codeName,
	"join":           strings.Join,
	"milliseconds":   milliseconds,
	"outage":         formatOutage,
	"percent":        percent,
	"percentSpan":    percentSpan,
	"hundredths":     hundredths,
	"hundredthsSpan": hundredthsSpan,
	"text":           term.Clean,
	"verdict":        study.Verdict,
}

// view is what the template reads.
type view struct {
	Study             *study.Study
	Summary           study.Summary
	Flagged           []*study.Row
	FlaggedGroups     []*study.Run
	JudgedGroups      []*study.Run
	Receivers         []section
	Groups            []section
	Baselines         []baselineTable
	Sources           []string
	Version           string
	FalseAlarmPercent float64
}

// Write writes the page.
func Write(w io.Writer, s *study.Study) error {
	t, err := template.New("page").Funcs(templateFuncs).Parse(pageTemplate)
	if err != nil {
		return err
	}

	channels := findChannels(s.Rows())
	receivers, err := receiverSections(s, channels)
	if err != nil {
		return err
	}
	groups, err := groupSections(s, channels)
	if err != nil {
		return err
	}

	return t.Execute(w, view{
		Study:             s,
		Summary:           s.Summary(),
		Flagged:           flaggedRows(s),
		FlaggedGroups:     flaggedGroups(s),
		JudgedGroups:      judgedGroups(s),
		Receivers:         receivers,
		Groups:            groups,
		Baselines:         baselineTables(s, channels),
		Sources:           sources(s),
		Version:           version.String(),
		FalseAlarmPercent: 100 * study.FalseAlarm,
	})
}

func flaggedRows(s *study.Study) []*study.Row {
	var flagged []*study.Row
	for _, r := range s.Rows() {
		if len(r.Flags()) > 0 {
			flagged = append(flagged, r)
		}
	}
	return flagged
}

// sources lists the programs and systems that made the measurements, once each.
func sources(s *study.Study) []string {
	var all []string
	for _, r := range s.Rows() {
		source := "rlncast " + r.Program
		if run := r.Run; run.Backend != "" {
			source += fmt.Sprintf(" on %s, by %s, with loss from %s", run.System, run.Network, run.Backend)
		}
		if !slices.Contains(all, source) {
			all = append(all, source)
		}
	}
	return all
}
