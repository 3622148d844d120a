package textfile

import (
	"encoding/csv"
	"fmt"
	"iter"
	"regexp"
	"strings"
	"unicode"
)

// Row is one line of a table. Its cells are trimmed, and empty ones at the end
// are left out.
type Row struct {
	// Line is the number of the line in the text, counted from 1.
	Line  int
	Cells []string
}

// Errorf returns an error that names the row's line.
func (r Row) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", r.Line, fmt.Errorf(format, args...))
}

// Cell returns cell i, or "" if there is none.
func (r Row) Cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Rows splits decoded text into cells. It skips empty rows, comments that start
// with "#", Markdown's fences, and a spreadsheet's "sep=" line.
func Rows(text string) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		separator := Separator(text)
		number := 0
		for line := range strings.Lines(text) {
			number++
			row, ok := Line{Number: number, Text: line}.Row(separator)
			if ok && !yield(row) {
				return
			}
		}
	}
}

// Row splits the line into cells. It reports false for a line that [Rows] skips.
func (l Line) Row(separator rune) (Row, bool) {
	if skipped(l.Text) {
		return Row{}, false
	}
	cells := split(l.Text, separator)
	return Row{Line: l.Number, Cells: cells}, len(cells) > 0
}

// Skipped reports whether the line is blank, a comment, or other markup that [Rows] skips.
func (l Line) Skipped() bool { return skipped(l.Text) }

// missingValue matches, at the start of a text, the ways in which spreadsheets and
// data libraries write a value that they lack.
var missingValue = regexp.MustCompile(`^(?i:` +
	`#n/a|#[a-z0-9/]+[!?]|` + // These are a spreadsheet's errors, such as #DIV/0! and #NAME?.
	`n/?a|nan|null|none|` +
	`[+-]?inf(inity)?` +
	`)($|[\s,;|])`) // The value must end with the text or at a separator.

// Missing reports whether the row starts with a stand-in for a value, such as
// NaN or #DIV/0!. Such a row is damaged data, not a title.
func (r Row) Missing() bool { return missingValue.MatchString(r.Cell(0)) }

// skipped reports whether a line is one that [Rows] leaves out.
func skipped(line string) bool {
	line = strings.TrimSpace(line)
	comment := strings.HasPrefix(line, "#") && !missingValue.MatchString(line)
	fence := strings.HasPrefix(line, "```")
	separatorHint := strings.HasPrefix(strings.TrimLeft(line, `"`), "sep=")
	return line == "" || comment || fence || separatorHint
}

// Separator returns what stands between the cells of a table: ';', '\t', '|',
// ',' or ' '. It goes by the first row that starts with a number, or else the
// last, since titles hold any punctuation. A comma comes late in that order
// because it may be a decimal mark.
func Separator(text string) rune {
	var data string
	for line := range strings.Lines(text) {
		if skipped(line) {
			continue
		}
		data = line
		if startsWithNumber(line) {
			break
		}
	}

	for _, separator := range ";\t|," {
		if strings.ContainsRune(data, separator) {
			return separator
		}
	}
	return ' '
}

// beforeDigits is what may stand before the first digit of a row of numbers: spaces,
// quotes, the separators of empty cells, signs and a decimal point.
const beforeDigits = " \t\u00a0" + `"'` + ",;|" + "+-−."

// startsWithNumber reports whether a line starts with a number, and not with a
// word, even one that has digits first, such as "16-QAM" or "5G".
func startsWithNumber(line string) bool {
	line = strings.TrimLeft(line, beforeDigits)
	startsWithDigit := line != "" && line[0] >= '0' && line[0] <= '9'
	return startsWithDigit && !unicode.IsLetter(firstAfterDigits(line))
}

// firstAfterDigits returns the first character after a line's leading digits and
// hyphens that is not the e of an exponent. It returns a space if there is none.
func firstAfterDigits(line string) rune {
	for _, r := range strings.TrimLeft(line, "0123456789-") {
		if r != 'e' && r != 'E' {
			return r
		}
	}
	return ' '
}

// split returns the trimmed cells of a line, without the empty ones at its end.
func split(line string, separator rune) []string {
	var cells []string
	switch {
	case strings.TrimSpace(line) == `""`:
		// This is an empty value in a table of one column, and must not pass for a blank line.
		return []string{`""`}
	case strings.Contains(line, `"`):
		cells = splitQuoted(line, separator)
	case separator == ' ':
		cells = strings.Fields(line)
	default:
		cells = strings.Split(line, string(separator))
	}

	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isPadding)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// splitQuoted splits a line by the rules of CSV, so that a quoted cell may hold the separator.
func splitQuoted(line string, separator rune) []string {
	r := csv.NewReader(strings.NewReader(strings.TrimRight(line, " \n")))
	r.Comma = separator
	r.LazyQuotes = true
	r.TrimLeadingSpace = separator != '\t' // Trimming tabs would remove empty cells.

	// With LazyQuotes, a single line always parses.
	cells, _ := r.Read()
	return cells
}

// isPadding reports whether r is trimmed from the ends of a cell.
func isPadding(r rune) bool {
	const zeroWidthSpace = '\u200b'
	return unicode.IsSpace(r) || r == '\'' || r == zeroWidthSpace
}
