package summary

import (
	"fmt"
	"strings"

	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/units"
)

// savings returns a paragraph about the bytes that did not have to be sent, or "" if there are none.
func savings(saved report.Saved) string {
	var reasons []string
	add := func(bytes uint64, how string) {
		if bytes > 0 {
			reasons = append(reasons, fmt.Sprintf("%v %s", units.Size(bytes), how))
		}
	}
	add(saved.Held, "already there")
	add(saved.Zeros, "of holes and zeros")
	add(saved.Compression, "by compression")

	if len(reasons) == 0 {
		return ""
	}
	return format.Paragraph("Saved %s.", strings.Join(reasons, ", "))
}
