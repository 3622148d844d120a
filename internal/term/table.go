package term

import (
	"io"
	"os"
	"strings"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

// Size returns the columns and rows of the terminal behind w. It returns
// zeros unless w is a terminal of known size that can move its cursor.
func Size(w io.Writer) (columns, rows int) {
	f, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return 0, 0
	}
	columns, rows, err := term.GetSize(int(f.Fd()))
	if err != nil || columns <= 0 || rows <= 0 {
		return 0, 0
	}
	return columns, rows
}

// Width returns the number of columns that clean text takes.
func Width(s string) int { return runewidth.StringWidth(s) }

// Fit cuts or pads clean text to a number of columns.
func Fit(s string, columns int) string {
	if columns < len("...") {
		return runewidth.FillRight(runewidth.Truncate(s, columns, ""), columns)
	}
	return runewidth.FillRight(runewidth.Truncate(s, columns, "..."), columns)
}

// Table lays out rows of untrusted text in columns. Align has one letter for
// each column: l for left or r for right.
func Table(align string, rows [][]string) string {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], Width(Clean(cell)))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			pad := runewidth.FillRight
			if align[i] == 'r' {
				pad = runewidth.FillLeft
			}
			line += pad(Clean(cell), widths[i]) + "  "
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}
