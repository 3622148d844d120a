package trace

import (
	"bufio"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// The form of a text is judged by its head, which ends at whichever of these limits comes first.
const (
	headLines = 2000
	headBytes = 1 << 20
)

// text is the lines of a file that are neither blank nor comments.
type text struct {
	head    []textfile.Line
	scanner *textfile.Scanner // reads the lines after the head
}

// readText reads a trace in any of the forms that are text.
func readText(input *bufio.Reader) ([]flow, error) {
	t := text{scanner: textfile.NewScanner(input)}
	t.readHead()
	flows, err := t.parse()

	// A text that could not be read to its end may look wrong for that reason alone.
	switch readErr := t.scanner.Err(); {
	case errors.Is(readErr, textfile.ErrNotText):
		return nil, fmt.Errorf("%w, or as a pcap or pcapng capture", readErr)
	case readErr != nil:
		return nil, readErr
	}
	return flows, err
}

func (t *text) readHead() {
	size := 0
	for len(t.head) < headLines && size < headBytes {
		line, ok := t.scanner.Next()
		if !ok {
			return
		}
		if !line.Skipped() {
			t.head = append(t.head, line)
			size += len(line.Text)
		}
	}
}

// parse finds the form of the text, and reads it. Zeros and ones are tried first, because
// their titles and other columns may say anything.
func (t *text) parse() ([]flow, error) {
	table := newTable(t)
	column, err := table.flagColumn()

	var lost []bool
	pingHead := slices.Collect(withPlainSpaces(slices.Values(t.head)))
	switch {
	case err == nil:
		lost, err = table.readFlags(column)
	case slices.ContainsFunc(pingHead, isUnixPing):
		return readUnixPing(withPlainSpaces(t.lines()))
	case slices.ContainsFunc(pingHead, isWindowsPing):
		return readWindowsPing(withPlainSpaces(t.lines()))
	case table.mayBeList():
		lost, err = table.readList()
	}
	if err != nil {
		return nil, err
	}
	return []flow{knownFlow("", lost)}, nil
}

// withPlainSpaces replaces no-break spaces, which text gains when it is pasted from a page.
func withPlainSpaces(lines iter.Seq[textfile.Line]) iter.Seq[textfile.Line] {
	return func(yield func(textfile.Line) bool) {
		for line := range lines {
			line.Text = strings.ReplaceAll(line.Text, "\u00a0", " ")
			if !yield(line) {
				return
			}
		}
	}
}

// lines yields the whole text. It can be used once.
func (t *text) lines() iter.Seq[textfile.Line] {
	return func(yield func(textfile.Line) bool) {
		for _, line := range t.head {
			if !yield(line) {
				return
			}
		}
		for line, ok := t.scanner.Next(); ok; line, ok = t.scanner.Next() {
			// A single digit is the usual line of a long trace, and needs no closer look.
			isDigit := line.Text == "0" || line.Text == "1"
			if (isDigit || !line.Skipped()) && !yield(line) {
				return
			}
		}
	}
}
