package trace

import (
	"errors"
	"strconv"
	"strings"
	"unicode"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// This file reads flags: a 0 or 1 for each packet, run together or separated in any way,
// or in the "lost" column of a table.

const (
	flagsHint = `write a 0 or 1 for each packet (1 = lost), or head one column of a table "lost"`

	// minWrappedWidth is the fewest flags in a row that pass for one long trace broken into
	// lines. Narrower rows are more likely the columns of a table.
	minWrappedWidth = 8
)

// flagColumn returns the column that holds the flags, or allColumns. It returns an error if
// the sample is not flags, or if their meaning is in doubt.
func (t *table) flagColumn() (int, error) {
	if len(t.sample) == 0 {
		return 0, errors.New("it holds no packets: " + flagsHint)
	}
	column, err := t.headedColumn()
	if err != nil {
		return 0, err
	}

	for _, row := range t.sample {
		if _, err := appendRow(nil, row, column); err != nil {
			return 0, err
		}
	}
	if column == allColumns {
		return column, t.checkUnnamedColumns()
	}
	return column, nil
}

// headedColumn returns the column that the heading gives for the flags, or allColumns.
func (t *table) headedColumn() (int, error) {
	heading := t.heading
	lost := findColumn(heading, namesLoss)
	title := strings.Join(heading.Cells, " ")

	switch {
	case len(heading.Cells) == 0:
		return allColumns, nil
	case lost >= 0 && t.hasColumns(), lost > 0 && t.separator != ' ' && len(t.sample[0].Cells) == 1:
		// In the second case the column is there, and its first cell is empty.
		return lost, nil
	case t.hasColumns() && len(heading.Cells) == len(t.sample[0].Cells):
		if delivered := findColumn(heading, suggestsDelivery); delivered >= 0 {
			return 0, t.deliveryError(heading.Cells[delivered])
		}
		return 0, heading.Errorf("none of the %d columns is named as the loss: %s", len(heading.Cells), flagsHint)
	case suggestsDelivery(title):
		return 0, t.deliveryError(title)
	case mentions(title, lossWords):
		return allColumns, nil
	case mentions(title, outcomeWords) || t.headsOneColumn():
		return 0, heading.Errorf(`the heading %.40q does not say whether 1 means lost or delivered: `+
			`if it means lost, write "lost" there`, title)
	}
	return allColumns, nil
}

// headsOneColumn reports whether the heading is one name, with one packet a line below it.
func (t *table) headsOneColumn() bool {
	flags, _ := appendRow(nil, t.sample[0], allColumns)
	return len(t.heading.Cells) == 1 && len(flags) == 1
}

func (t *table) deliveryError(name string) error {
	return t.heading.Errorf(`the heading %.40q suggests that 1 means delivered: `+
		`swap 0 and 1 if it does, and head the column "lost"`, name)
}

// checkUnnamedColumns returns an error if the rows could be a table of several traces.
func (t *table) checkUnnamedColumns() error {
	first := t.sample[0]
	width := countFilled(first)
	fullRows := 0
	decimalComma := t.separator == ','
	for i, row := range t.sample {
		flags, _ := appendRow(nil, row, allColumns)
		switch {
		case countFilled(row) == width && len(flags) == width:
			fullRows++
		case i < len(t.sample)-1: // Only the last row of a table may be cut short.
			return nil
		}
		decimalComma = decimalComma && couldBeOneNumber(row)
	}

	switch {
	case fullRows > 1 && decimalComma:
		return first.Errorf("%q could be one packet with a decimal comma or two packets: write one 0 or 1 a line",
			strings.Join(first.Cells, ","))
	case width > 1 && width < minWrappedWidth && fullRows >= width:
		return first.Errorf(`%d columns of 0 and 1 could be one trace or %d: `+
			`head the column to use "lost" and name the others, or write one 0 or 1 a line`, width, width)
	}
	return nil
}

// countFilled returns the number of cells that are not empty.
func countFilled(row textfile.Row) int {
	filled := 0
	for _, cell := range row.Cells {
		if cell != "" {
			filled++
		}
	}
	return filled
}

// couldBeOneNumber reports whether a row is like 1,0 or 0,00.
func couldBeOneNumber(row textfile.Row) bool {
	if len(row.Cells) != 2 {
		return false
	}
	whole := row.Cells[0]
	fraction := row.Cells[1]
	return len(whole) == 1 && strings.Trim(fraction, "0") == ""
}

// readFlags reads the flags in that column of the whole text.
func (t *table) readFlags(column int) ([]bool, error) {
	var lost []bool
	for line := range t.dataLines() {
		if column == allColumns && (line.Text == "0" || line.Text == "1") {
			// A recording has hundreds of millions of such lines, so they are not split into cells.
			lost = append(lost, line.Text == "1")
		} else if row, ok := line.Row(t.separator); ok {
			var err error
			lost, err = appendRow(lost, row, column)
			if err != nil {
				return nil, err
			}
		}
		if len(lost) > MaxPackets {
			return nil, errTooLong
		}
	}
	return lost, nil
}

// appendRow appends the packets in one column of a row, or in all of them.
func appendRow(lost []bool, row textfile.Row, column int) ([]bool, error) {
	rowStart := len(lost)
	for _, cell := range cellsOf(row, column) {
		cellStart := len(lost)
		var ok bool
		lost, ok = appendCell(lost, cell)

		emptyAfterData := cell == "" && cellStart > rowStart
		notOnePacket := column != allColumns && len(lost) != cellStart+1
		if !ok || emptyAfterData || notOnePacket {
			return nil, row.Errorf("%.20q is not 0 or 1: %s", cell, flagsHint)
		}
	}
	return lost, nil
}

// appendCell appends the packets in a cell, and reports whether it holds nothing else.
func appendCell(lost []bool, cell string) ([]bool, bool) {
	switch strings.ToLower(cell) {
	case "true":
		return append(lost, true), true
	case "false":
		return append(lost, false), true
	}

	// Spreadsheets and numerical libraries write 1 as 1.0, 1,00 or 1e+00.
	if strings.ContainsAny(cell, ".,eE") {
		v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		return append(lost, v == 1), err == nil && (v == 0 || v == 1)
	}

	for _, r := range cell {
		if r == '0' || r == '1' {
			lost = append(lost, r == '1')
		} else if !unicode.IsSpace(r) {
			return lost, false
		}
	}
	return lost, true
}
