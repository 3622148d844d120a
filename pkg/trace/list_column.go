package trace

import (
	"slices"
	"strings"
)

// This file finds the column of a table that holds sequence numbers.

const (
	listHint = `head the column of received sequence numbers "seq", or the column of 0 and 1 "lost"`

	// minUnnamed is the fewest numbers that can be recognised as a count without a heading.
	minUnnamed = 3
	// minRising is the share of numbers that must lie below the one half a sample later.
	// Reordering keeps this share near 1, and values that merely fluctuate have about 0.5.
	minRising = 0.8
	// maxCopies is how often, on average, a count may hold each number.
	maxCopies = 4
)

// mayBeList reports whether a table that is not flags should be read as sequence numbers.
// If not, it is more likely flags with a fault.
func (t *table) mayBeList() bool {
	if len(t.sample) == 0 {
		return false
	}
	if findColumn(t.heading, namesSequence) >= 0 {
		// A column of flags beside the numbers must be mended, and not passed over.
		return findColumn(t.heading, namesLoss) < 0
	}

	// Cells such as 10 and 11 fit both forms, so a few of them prove nothing.
	flags, numbers := 0, 0
	for _, row := range t.sample {
		rowHasNumber := slices.ContainsFunc(row.Cells, func(cell string) bool { return isNumber(cell) && !isFlags(cell) })
		if rowHasNumber {
			numbers++
		} else if isFlags(row.Cells[0]) {
			flags++
		}
	}
	mostlyFlags := flags > 2*numbers && flags >= minUnnamed
	return numbers > 0 && !mostlyFlags && findColumn(t.heading, namesLoss) < 0 || t.isListOfLosses()
}

// isFlags reports whether a cell is one or more flags.
func isFlags(cell string) bool {
	flags, ok := appendCell(nil, cell)
	return ok && len(flags) > 0
}

// isListOfLosses reports whether the table's only column counts up under a heading such as "lost".
func (t *table) isListOfLosses() bool {
	title := strings.Join(t.heading.Cells, " ")
	isName := len(t.heading.Cells) == 1 || namesLoss(title)
	return !t.hasColumns() && isName && mentions(title, lossWords) && t.rises(allColumns)
}

// numberColumn returns the column that holds the sequence numbers, or allColumns.
func (t *table) numberColumn() (int, error) {
	first := t.sample[0]
	named := t.columnsWhere(func(column int) bool { return namesSequence(t.heading.Cell(column)) })
	hasHeadings := t.hasColumns() && (len(named) > 0 || len(t.heading.Cells) == len(first.Cells))

	switch {
	case t.isListOfLosses() || len(named) == 1 && mentions(t.heading.Cell(named[0]), lossWords):
		return 0, t.heading.Errorf("the heading suggests that these are the numbers of lost packets, " +
			"which do not show how many were sent: list those that were received")
	case hasHeadings && len(named) == 1:
		return named[0], nil
	case hasHeadings && len(named) > 1:
		return 0, t.heading.Errorf("both %.40q and %.40q could be the sequence numbers: rename or remove one",
			t.heading.Cell(named[0]), t.heading.Cell(named[1]))
	case len(first.Cells) == 1 && findColumn(t.heading, namesSequence) >= 0:
		return 0, nil
	case !hasHeadings && t.isRunningList():
		return allColumns, nil
	}

	candidates := t.columnsWhere(func(column int) bool {
		return (!hasHeadings || mentions(t.heading.Cell(column), counterWords)) && t.counts(column)
	})
	switch len(candidates) {
	case 0:
		return 0, first.Errorf("the numbers are neither 0 and 1 nor plainly sequence numbers: %s", listHint)
	case 1:
		return candidates[0], nil
	}
	return 0, first.Errorf("both column %d and column %d could be the sequence numbers: %s",
		candidates[0]+1, candidates[1]+1, listHint)
}

// columnsWhere returns the columns of the first row that pass the test. A row that is a
// whole list has too many to try, so only the first few count.
func (t *table) columnsWhere(test func(column int) bool) []int {
	const maxColumns = 100
	var columns []int
	for column := range min(len(t.sample[0].Cells), maxColumns) {
		if test(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// isRunningList reports whether the numbers run along the rows, as words do in a text.
func (t *table) isRunningList() bool {
	if len(t.sample) > 1 && len(t.sample[0].Cells) < minUnnamed {
		return false
	}
	return t.counts(allColumns)
}

// sampleNumbers returns the unwrapped numbers in a column of the sample. It passes over
// cells that are not numbers, which reading then reports, unless they are the majority.
func (t *table) sampleNumbers(column int) []int64 {
	var numbers []int64
	others := 0
	counter := newList()
	for _, row := range t.sample {
		for _, cell := range cellsOf(row, column) {
			if raw, ok := parseNumber(cell); ok {
				numbers = append(numbers, counter.add(raw, row.Line))
			} else {
				others++
			}
			if counter.restart != nil {
				// Reading will report the restart. The run before it shows what the column holds.
				return beforeLastDescent(numbers)
			}
		}
	}
	if others > len(numbers) || column == allColumns && others*minUnnamed > len(numbers) {
		return nil
	}
	return numbers
}

// beforeLastDescent leaves out the rising run with which the numbers end.
func beforeLastDescent(numbers []int64) []int64 {
	end := len(numbers) - 1
	for end > 0 && numbers[end] >= numbers[end-1] {
		end--
	}
	return numbers[:end]
}

// rises reports whether a column of the sample grows, apart from some disorder.
func (t *table) rises(column int) bool {
	numbers := t.sampleNumbers(column)
	if len(numbers) < minUnnamed {
		return false
	}
	lag := (len(numbers) + 1) / 2
	rising := 0
	for i, later := range numbers[lag:] {
		if later > numbers[i] {
			rising++
		}
	}
	return float64(rising) >= minRising*float64(len(numbers)-lag) && slices.Max(numbers) > 1
}

// counts reports whether a column of the sample looks like sequence numbers. Those rise,
// are mostly different, and unlike times they advance by one more often than by any other step.
func (t *table) counts(column int) bool {
	numbers := t.sampleNumbers(column)
	distinct := slices.Compact(slices.Sorted(slices.Values(numbers)))
	if !t.rises(column) || len(distinct)*maxCopies < len(numbers) {
		return false
	}

	steps := map[int64]int{}
	commonest := 0
	for i := 1; i < len(distinct); i++ {
		step := distinct[i] - distinct[i-1]
		steps[step]++
		commonest = max(commonest, steps[step])
	}
	// Under heavy loss, chance may put a longer step somewhat ahead.
	const tolerance = 3
	return steps[1] > 0 && steps[1]*tolerance >= commonest
}
