package trace

import (
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

const (
	// maxTitles is how many rows of words may stand above the data.
	maxTitles = 5
	// minTitleLetters keeps data with one mistyped letter from passing for a title.
	minTitleLetters = 2

	// allColumns stands in place of a column's index when every cell is data.
	allColumns = -1
)

// table is a text seen as rows of cells, under optional titles.
type table struct {
	text      *text
	separator rune
	// heading is the last of the titles. It has no cells if there is none.
	heading textfile.Row
	// sample is the rows of data in the text's head.
	sample []textfile.Row
}

func newTable(t *text) *table {
	var head strings.Builder
	for _, line := range t.head {
		head.WriteString(line.Text)
		head.WriteByte('\n')
	}
	result := &table{text: t, separator: textfile.Separator(head.String())}

	for _, line := range t.head {
		if row, ok := line.Row(result.separator); ok {
			result.sample = append(result.sample, row)
		}
	}
	for range maxTitles {
		rows := result.sample
		if len(rows) == 0 || !isTitle(rows[0], result.heading) || len(rows) > 1 && sameShape(rows[0], rows[1]) {
			break
		}
		result.heading = rows[0]
		result.sample = rows[1:]
	}
	return result
}

// sameShape reports whether two rows have numbers, and have them in the same columns, as
// rows of data do.
func sameShape(a, b textfile.Row) bool {
	alike := slices.EqualFunc(a.Cells, b.Cells, func(x, y string) bool { return isNumber(x) == isNumber(y) })
	return alike && slices.ContainsFunc(a.Cells, isNumber)
}

// isTitle reports whether a row is words that neither start with data nor stand
// under the heading of the data. It is strict, so that a slip in the first
// row of data is reported, not skipped.
func isTitle(row, above textfile.Row) bool {
	if row.Missing() {
		return false
	}
	if findColumn(row, namesLoss) < 0 {
		linesUp := len(above.Cells) == 1 || len(above.Cells) == len(row.Cells)
		if findColumn(above, namesLoss) >= 0 && linesUp {
			return false
		}
	}
	if column := findColumn(above, namesSequence); column >= 0 && isNumber(row.Cell(column)) {
		return false
	}

	letters := 0
	for _, r := range strings.Join(row.Cells, " ") {
		if unicode.IsLetter(r) {
			letters++
		}
	}
	return letters >= minTitleLetters && !isFlags(row.Cells[0])
}

// hasColumns reports whether the data has several columns, for which the heading has names.
func (t *table) hasColumns() bool {
	width := len(t.sample[0].Cells)
	return width > 1 && width <= len(t.heading.Cells)
}

// dataLines yields all lines below the titles. It can be used once.
func (t *table) dataLines() iter.Seq[textfile.Line] {
	return func(yield func(textfile.Line) bool) {
		for line := range t.text.lines() {
			if line.Number > t.heading.Line && !yield(line) {
				return
			}
		}
	}
}

// cellsOf returns one column of a row, or all of them.
func cellsOf(row textfile.Row, column int) []string {
	if column == allColumns {
		return row.Cells
	}
	return []string{row.Cell(column)}
}
