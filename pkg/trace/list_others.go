package trace

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/text/textfile"
)

// otherColumns watches the columns beside the sequence numbers, for signs that the rows
// are not simply the packets that one flow delivered.
type otherColumns struct {
	table   *table
	columns []otherColumn
}

type otherColumn struct {
	index int
	// flow says that the heading names a flow, so all cells should be the same.
	flow bool
	// hasValue and gapLine say whether a cell has held a value, and where one first held none.
	hasValue bool
	gapLine  int
	// onlyFlags says that every cell so far is 0 or 1, and varies that they are not all the same.
	onlyFlags bool
	varies    bool
}

// blanks are what logs write in place of the delay of a packet that never came.
var blanks = []string{"", "-", "-1", "*", "nan", "na", "n/a", "#n/a", "null", "none", "inf"}

func (t *table) otherColumns(numbers int) *otherColumns {
	others := &otherColumns{table: t}
	if numbers == allColumns {
		return others
	}

	width := len(t.sample[0].Cells)
	if t.hasColumns() || namesSequence(t.heading.Cell(numbers)) {
		width = max(width, len(t.heading.Cells))
	}
	for index := range width {
		if index != numbers {
			heading := t.heading.Cell(index)
			isFlow := t.hasColumns() && mentions(heading, flowWords) && !mentions(heading, []string{"time", "timestamp", "ts"})
			others.columns = append(others.columns, otherColumn{index: index, flow: isFlow, onlyFlags: true})
		}
	}
	return others
}

// watch takes note of a row. It returns an error if the row is one of a lost packet or of another flow.
func (o *otherColumns) watch(row textfile.Row) error {
	for i := range o.columns {
		c := &o.columns[i]
		cell := row.Cell(c.index)
		first := o.table.sample[0].Cell(c.index)
		lower := strings.ToLower(cell)

		switch {
		case slices.Contains(lossWords, lower):
			return row.Errorf("%.20q suggests that lost packets have rows too: remove those rows, or %s", cell, flagsHint)
		case c.flow && cell != first:
			return row.Errorf("%s changes from %.40q to %.40q, so the rows may be of several flows: "+
				"keep the rows of one, or remove that column", o.name(*c), first, cell)
		case !slices.Contains(blanks, lower):
			c.hasValue = true
		case c.gapLine == 0:
			c.gapLine = row.Line
		}
		c.varies = c.varies || cell != first
		c.onlyFlags = c.onlyFlags && isOneFlag(lower)
	}
	return nil
}

func isOneFlag(lowerCase string) bool {
	flags, ok := appendCell(nil, lowerCase)
	return ok && len(flags) == 1 || lowerCase == "yes" || lowerCase == "no"
}

// check returns an error if another column may hold the losses. That is likely when the
// sequence numbers show none.
func (o *otherColumns) check(numbersShowLoss bool) error {
	for _, c := range o.columns {
		heading := o.table.heading.Cell(c.index)
		mayBeOutcome := !o.table.hasColumns() || mentions(heading, slices.Concat(lossWords, deliveryWords, outcomeWords))

		switch {
		case c.onlyFlags && !c.flow && (!numbersShowLoss || c.varies && mayBeOutcome):
			return fmt.Errorf(`%s holds only 0 and 1, and may say which packets were lost: `+
				`head it "lost" if 1 means lost, and otherwise remove it`, o.name(c))
		case c.hasValue && c.gapLine > 0 && !numbersShowLoss:
			return fmt.Errorf("line %d: %s has no value, which may mean that the packet was lost: "+
				"remove such rows if it does, and otherwise the column", c.gapLine, o.name(c))
		}
	}
	return nil
}

// name returns what to call a column in a message.
func (o *otherColumns) name(c otherColumn) string {
	if heading := o.table.heading.Cell(c.index); heading != "" && o.table.hasColumns() {
		return fmt.Sprintf("the column %.40q", heading)
	}
	return "column " + strconv.Itoa(c.index+1)
}
