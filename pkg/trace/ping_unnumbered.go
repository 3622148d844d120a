package trace

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// This file reads the output of Windows' ping, which prints one line for each request and no
// numbers. It is translated, so the patterns go by punctuation where they can.

var (
	// windowsHeader matches "Pinging 10.0.0.1 with 32 bytes of data:".
	windowsHeader = regexp.MustCompile(`[.:][\da-f]+(%\d+)?\]?\s.*?\b\d+\s\D+[:：]\s*$|Pinging \S+ .*:\s*$`)
	// windowsReply matches "bytes=32 time=3ms TTL=64", and IPv6's "Reply from ::1: time<1ms".
	windowsReply = regexp.MustCompile(`[=<] ?\d+ ?\S* TTL=\d|:[\da-f]*(%\d+)?\s?[^=<,]*: \S+ ?[=<] ?\d+ ?[^\s\d=,]+\s*$`)
	// windowsFailure matches the English lines for a request that got no echo.
	windowsFailure = regexp.MustCompile(`(?i)timed out|unreachable|general failure|transmit failed|expired|` +
		`needs to be fragmented|hardware error|no resources|Reply from \S+: \D+\.`)
	// windowsTotals matches "Packets: Sent = 4, Received = 3, Lost = 1".
	windowsTotals = regexp.MustCompile(`= ?(\d{1,18})[,，、][^=]+= ?\d+[,，、][^=]+= ?\d+`)
)

func isWindowsPing(line textfile.Line) bool {
	return strings.Contains(line.Text, "Pinging ") || strings.Contains(line.Text, "Request timed out") ||
		windowsReply.MatchString(line.Text) || windowsTotals.MatchString(line.Text)
}

// outcome is what a line says of a request.
type outcome uint8

const (
	echoed outcome = iota
	failed
	// unrecognised is a failure in another language, or a line that is not about a request.
	// The statistics tell which.
	unrecognised
)

// windowsRun is the output of one run of ping.
type windowsRun struct {
	line      int // where it begins
	hasHeader bool
	outcomes  []outcome
	// inTotals says that the lines are those of the statistics, or come after them.
	inTotals bool
	// doubt is the first unrecognised line that no statistics have explained.
	doubt textfile.Line
	err   error
}

func readWindowsPing(lines iter.Seq[textfile.Line]) ([]flow, error) {
	runs := []*windowsRun{{line: 1}}
	for line := range lines {
		if windowsHeader.MatchString(line.Text) && !strings.Contains(line.Text, "Ping statistics") {
			runs = append(runs, &windowsRun{line: line.Number, hasHeader: true})
		} else {
			runs[len(runs)-1].addLine(line)
		}
	}

	var flows []flow
	for _, run := range runs {
		if slices.ContainsFunc(run.outcomes, func(o outcome) bool { return o != unrecognised }) {
			name := fmt.Sprintf("the ping from line %d on", run.line)
			flows = append(flows, flow{name: name, packets: int64(len(run.outcomes)), trace: run.trace})
		}
	}
	if len(flows) == 0 {
		return nil, errNoPings
	}
	return flows, nil
}

func (r *windowsRun) addLine(line textfile.Line) {
	text := strings.TrimSpace(line.Text)
	switch {
	case windowsReply.MatchString(text):
		r.outcomes = append(r.outcomes, echoed)
		r.inTotals = false
	case windowsTotals.MatchString(text):
		r.settle(atoi(windowsTotals.FindStringSubmatch(text)[1]), line.Number)
		r.inTotals = true
	case windowsFailure.MatchString(text):
		r.outcomes = append(r.outcomes, failed)
		r.inTotals = false
	case strings.Contains(text, "Break") || strings.Contains(text, "UNTBR"):
		// Ctrl-Break prints the statistics so far, and ping goes on.
		r.inTotals = false
	case strings.HasSuffix(text, ":"), strings.HasSuffix(text, "："), !strings.ContainsFunc(text, unicode.IsLetter):
		// This is the title of the statistics, or a blank line with a timestamp.
	case !r.inTotals && (r.hasHeader || len(r.outcomes) > 0):
		r.outcomes = append(r.outcomes, unrecognised)
		if r.doubt.Number == 0 {
			r.doubt = line
		}
	}
}

// settle decides what the unrecognised lines were, from the number of requests that were sent.
// The count of replies is of no use, since Windows includes error replies in it.
func (r *windowsRun) settle(sent int64, line int) {
	recognised := slices.DeleteFunc(slices.Clone(r.outcomes), func(o outcome) bool { return o == unrecognised })
	all := int64(len(r.outcomes))
	isExcerpt := !r.hasHeader && sent > all && r.doubt.Number == 0

	switch {
	case sent == int64(len(recognised)):
		r.outcomes = recognised
	case sent == all || sent == all+1 || isExcerpt:
		// Ctrl-C may interrupt one last request, whose fate is unknown.
		for i, o := range r.outcomes {
			if o == unrecognised {
				r.outcomes[i] = failed
			}
		}
	case r.err == nil:
		r.err = fmt.Errorf("line %d: ping sent %d requests, but %d lines stand above: keep all its lines, and no others",
			line, sent, all)
	}
	r.doubt = textfile.Line{}
}

func (r *windowsRun) trace() ([]bool, error) {
	if r.err != nil {
		return nil, r.err
	}

	// The last line may be cut off, or be the prompt.
	outcomes := r.outcomes
	if last := len(outcomes) - 1; outcomes[last] == unrecognised {
		outcomes = outcomes[:last]
	}
	if slices.Contains(outcomes, unrecognised) {
		return nil, fmt.Errorf("line %d: %.40q may or may not be a lost packet: "+
			"remove such lines if they are not, or include ping's closing statistics", r.doubt.Number, r.doubt.Text)
	}

	lost := make([]bool, len(outcomes))
	for i, o := range outcomes {
		lost[i] = o == failed
	}
	return lost, nil
}
