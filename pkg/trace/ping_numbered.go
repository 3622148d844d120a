package trace

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// This file reads the output of the pings that number their lines: those of iputils, BusyBox,
// GNU, the BSDs and macOS. A line may start with anything, such as a timestamp.

const (
	pingNumbers = 1 << 16
	// maxPingLateness is how many later requests may be sent before a reply comes. A number
	// that seems older belongs to the counter's next round, after a long outage.
	maxPingLateness = pingNumbers / 8
	// unknown stands for a number that the output does not give.
	unknown = -1
)

var (
	pingHeader = regexp.MustCompile(`\bPING6?[ (].*\d+(\(\d+\) | data bytes| bytes\)| Datenbytes)`)
	// headerFromZero matches the headers of the pings that count from 0. That of iputils counts from 1.
	headerFromZero = regexp.MustCompile(`(\)|from \S+): \d+ data bytes|PING6?\(\d+=`)

	// pingNumber matches the number in a reply, an error reply or a notice of a timeout.
	pingNumber = regexp.MustCompile(`^(?:icmp_[sr]eq[= ]|seq=)(\d{1,18})(.*)`)

	pingTotalsTitle = regexp.MustCompile(`--- .+ ---`)
	// pingTotals matches "12 packets transmitted, 5 received" in any language.
	pingTotals = regexp.MustCompile(`(\d{1,18}) [^\d,]+, (\d{1,18}) (packets received)?`)
	// unprintedReplies matches the count of replies that came later than BSD's -W allows.
	unprintedReplies = regexp.MustCompile(`(\d{1,18}) packets out of wait time`)
)

func isUnixPing(line textfile.Line) bool {
	_, _, _, isNumbered := cutPingNumber(line.Text)
	return isNumbered || pingHeader.MatchString(line.Text) || strings.Contains(line.Text, " packets transmitted, ")
}

// cutPingNumber returns the number of the request that a line is about, and the text around it.
func cutPingNumber(line string) (before string, number int64, after string, ok bool) {
	start := strings.Index(line, "icmp_")
	if start < 0 {
		// This is BusyBox's form. Without the time to live, it could be any program's log.
		start = strings.Index(line, ": seq=") + len(": ")
		if start < len(": ") || !strings.Contains(line, " ttl=") {
			return "", 0, "", false
		}
	}
	match := pingNumber.FindStringSubmatch(line[start:])
	if match == nil {
		return "", 0, "", false
	}
	return line[:start], atoi(match[1]), match[2], true
}

// atoi converts digits that a pattern has limited to what fits.
func atoi(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

// pingRun is the output of one run of ping.
type pingRun struct {
	line int // where it begins
	// first is the number of the first request, if the output says which ping this is.
	first     int64
	hasHeader bool
	// sent and received are from the closing statistics.
	sent, received int64

	// requests has the numbers of all lines, whatever they report.
	requests *sequence
	replies  int64
	// A ping to a group has several responders, each with its own trace.
	responders []string
	answered   map[string]*sequence
}

func newPingRun(line int) *pingRun {
	return &pingRun{
		line:     line,
		first:    unknown,
		sent:     unknown,
		requests: newSequence("line", repeatLimit{least: pingNumbers}),
		answered: map[string]*sequence{},
	}
}

func readUnixPing(lines iter.Seq[textfile.Line]) ([]flow, error) {
	var runs []*pingRun
	// current returns the run that has not yet ended, and starts one if there is none.
	current := func(line int) *pingRun {
		if len(runs) == 0 || runs[len(runs)-1].sent != unknown {
			runs = append(runs, newPingRun(line))
		}
		return runs[len(runs)-1]
	}

	totalsAreNext := false
	for line := range lines {
		if before, number, after, ok := cutPingNumber(line.Text); ok {
			current(line.Number).addLine(before, number, after, line.Number)
			continue
		}

		mayBeTotals := totalsAreNext || strings.Contains(line.Text, " transmitted, ")
		if pingHeader.MatchString(line.Text) {
			runs = append(runs, newPingRun(line.Number))
			current(line.Number).setHeader(line.Text)
		} else if mayBeTotals && pingTotals.MatchString(line.Text) {
			current(line.Number).setTotals(line.Text)
		}
		totalsAreNext = pingTotalsTitle.MatchString(line.Text)
	}

	var flows []flow
	for _, run := range runs {
		flows = append(flows, run.flows()...)
	}
	if len(flows) == 0 {
		return nil, errNoPings
	}
	return flows, nil
}

var errNoPings = errors.New("it looks like the output of ping, but has neither replies nor closing statistics")

func (r *pingRun) setHeader(line string) {
	r.hasHeader = true
	r.first = 1
	if headerFromZero.MatchString(line) {
		r.first = 0
	}
}

func (r *pingRun) setTotals(line string) {
	totals := pingTotals.FindStringSubmatch(line)
	r.sent = atoi(totals[1])
	r.received = atoi(totals[2])
	if late := unprintedReplies.FindStringSubmatch(line); late != nil {
		r.received -= atoi(late[1])
	}

	if !r.hasHeader {
		// Only iputils says "5 received" for "5 packets received".
		r.first = 1
		if totals[3] != "" {
			r.first = 0
		}
	}
}

// addLine takes a line about a request, as [cutPingNumber] has cut it.
func (r *pingRun) addLine(before string, raw int64, after string, line int) {
	if after == "" && !strings.HasSuffix(before, " for ") {
		return // The file ends within this line, perhaps within the number.
	}

	number := raw
	if r.requests.count > 0 {
		oldest := r.requests.highest.number - maxPingLateness
		number = oldest + (raw-oldest)&(pingNumbers-1)
		if number < 0 && r.hasHeader {
			number += pingNumbers
		}
	}
	request := arrival{number: number, place: line}
	r.requests.add(request)

	isReply := strings.Contains(after, "ttl=") || strings.Contains(after, "hlim=") || strings.Contains(after, "time=")
	if !isReply || strings.Contains(after, "BAD CHECKSUM") {
		return
	}
	r.replies++

	responder := lastAddress(before)
	if r.answered[responder] == nil {
		r.responders = append(r.responders, responder)
		r.answered[responder] = newSequence("line", listRepeats)
	}
	r.answered[responder].add(request)
}

// lastAddress returns the address with which a text such as "64 bytes from a (10.0.0.1): " ends.
func lastAddress(text string) string {
	text = strings.TrimRight(text, ":, ")
	return strings.Trim(text[strings.LastIndexByte(text, ' ')+1:], "()")
}

// flows returns a flow for each responder, or one for a run that nobody answered.
func (r *pingRun) flows() []flow {
	if r.requests.count == 0 && r.sent <= 0 {
		return nil
	}
	if len(r.responders) == 0 {
		r.responders = []string{"nobody"}
		r.answered["nobody"] = &sequence{}
	}

	first, last, err := r.bounds()
	var flows []flow
	for _, responder := range r.responders {
		answered := r.answered[responder]
		flows = append(flows, flow{
			name:    fmt.Sprintf("the ping from line %d on, answered by %.50q", r.line, responder),
			packets: last - first + 1,
			trace: func() ([]bool, error) {
				if err != nil {
					return nil, err
				}
				if err := answered.checkRestart(); err != nil {
					return nil, err
				}
				return answered.seen.missing(first, last)
			},
		})
	}
	return flows
}

// bounds returns the numbers of the first and the last request that the output covers.
func (r *pingRun) bounds() (first, last int64, err error) {
	first = r.requests.lowest.number
	last = r.requests.highest.number
	hasTotals := r.sent != unknown
	lacksReplies := hasTotals && r.replies < r.received

	switch {
	case lacksReplies && (r.hasHeader || r.replies == 0):
		return first, last, fmt.Errorf("the ping from line %d on received %d replies, but only %d are listed: "+
			"run ping without -q and -f, and keep all its lines", r.line, r.received, r.replies)
	case lacksReplies || r.first == unknown:
		// This is an excerpt, which says nothing of the requests before and after it.
		return first, last, r.requests.check()
	case r.requests.count == 0:
		return r.first, r.first + r.sent - 1, nil
	}

	first = min(first, r.first)
	if !hasTotals {
		return first, last, nil
	}
	lastSent := first + r.sent - 1
	switch {
	case last > lastSent:
		err = fmt.Errorf("the ping from line %d on sent %d requests, but its lines cover %d: keep one run's lines only",
			r.line, r.sent, last-first+1)
	case lastSent-last >= pingNumbers:
		err = fmt.Errorf("the ping from line %d on had an outage that outlasted its %d sequence numbers, "+
			"so its place is unknown: run ping with -O", r.line, pingNumbers)
	}
	return first, lastSent, err
}
