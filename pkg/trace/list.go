package trace

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// This file reads a list of the sequence numbers that were received.

const (
	// numberBits leaves room to add and subtract sequence numbers in an int64.
	numberBits = 60

	// A list does not say how wide its counter is, so its first wrap must be plain to see.
	// The numbers that it skips may be this many, or twice as many as in any earlier gap.
	wrapSlack = 16
	// A counter of wideCounterBits or more may skip maxDropout, since a run that is followed
	// by a restart is unlikely to end so near the top of its range.
	wideCounterBits = 16
)

// listRepeats bounds a run of duplicates in a list. Links seldom repeat more than a few packets in a row.
var listRepeats = repeatLimit{least: 3, most: 15}

// counterWidths are the bits of the counters in common use. 802.11 and Sigfox have 12.
var counterWidths = []int{8, 12, 16, 24, 32}

// spreadsheetInteger matches a whole number with a fraction of zeros or an exponent. A
// fraction of exactly three digits is left out, since 1.000 may mean a thousand.
var spreadsheetInteger = regexp.MustCompile(`^\d+([.,](0|00|0000+)|(\.\d+)?[eE]\+?\d+)$`)

// parseNumber reads a sequence number. Brackets may surround it, as in a printed array.
func parseNumber(cell string) (uint64, bool) {
	cell = strings.Trim(cell, "[]")
	if n, err := strconv.ParseUint(cell, 10, numberBits); err == nil {
		return n, true
	}
	if digits, isHex := strings.CutPrefix(cell, "0x"); isHex {
		n, err := strconv.ParseUint(digits, 16, numberBits)
		return n, err == nil
	}
	if !spreadsheetInteger.MatchString(cell) {
		return 0, false
	}
	value, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return uint64(value), err == nil && value < 1<<numberBits && value == float64(uint64(value))
}

func isNumber(cell string) bool {
	_, ok := parseNumber(cell)
	return ok
}

// list is a sequence whose counter has a width that is not known beforehand.
type list struct {
	*sequence
	// bits is the counter's width, once it has wrapped.
	bits int
}

func newList() *list {
	return &list{sequence: newSequence("line", listRepeats)}
}

// add takes a number as the file has it, and returns it unwrapped.
func (l *list) add(raw uint64, line int) int64 {
	if l.bits == 0 && l.count > 0 {
		l.bits = l.widthIfWrapped(raw)
	}
	number := int64(raw)
	if l.bits > 0 && raw>>l.bits == 0 {
		number = l.nearest(raw, l.bits)
	}
	l.sequence.add(arrival{number: number, place: line})
	return number
}

// widthIfWrapped returns the width of a counter that wraps between the highest number so
// far and raw, in either direction. It returns 0 if there is none.
func (l *list) widthIfWrapped(raw uint64) int {
	high := max(l.highest.number, int64(raw))
	low := min(l.highest.number, int64(raw))
	narrowest := slices.IndexFunc(counterWidths, func(bits int) bool { return high>>bits == 0 })
	if narrowest < 0 {
		return 0
	}
	bits := counterWidths[narrowest]
	size := int64(1) << bits

	slack := min(max(wrapSlack, 2*l.longestUp), size/4)
	switch {
	case int64(raw) > l.highest.number:
		slack = wrapSlack // A packet from before the wrap can only be a little late.
	case bits >= wideCounterBits:
		slack = max(slack, maxDropout)
	}
	if skipped := size - high + low - 1; skipped > slack {
		return 0
	}
	return bits
}

// readList reads the sequence numbers of the whole text.
func (t *table) readList() ([]bool, error) {
	column, err := t.numberColumn()
	if err != nil {
		return nil, err
	}

	numbers := newList()
	others := t.otherColumns(column)
	for line := range t.dataLines() {
		row, ok := line.Row(t.separator)
		if !ok || slices.Equal(row.Cells, t.heading.Cells) {
			continue
		}
		if err := numbers.addRow(row, column); err != nil {
			return nil, err
		}
		if err := others.watch(row); err != nil {
			return nil, err
		}
	}

	if err := numbers.check(); err != nil {
		return nil, err
	}
	lost, err := numbers.seen.missing(numbers.lowest.number, numbers.highest.number)
	if err != nil {
		return nil, err
	}
	return lost, others.check(slices.Contains(lost, true))
}

// addRow adds the numbers in one column of a row, or in all of them.
func (l *list) addRow(row textfile.Row, column int) error {
	for _, cell := range cellsOf(row, column) {
		raw, ok := parseNumber(cell)
		if !ok {
			return row.Errorf("%.20q is not a sequence number: write a whole number in plain digits, or remove the line", cell)
		}
		l.add(raw, row.Line)
	}
	if l.count > MaxPackets {
		return errTooLong
	}
	return nil
}
