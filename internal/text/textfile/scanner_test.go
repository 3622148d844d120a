package textfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func scan(r io.Reader) ([]string, error) {
	var lines []string
	s := NewScanner(r)
	for line, ok := s.Next(); ok; line, ok = s.Next() {
		lines = append(lines, line.Text)
	}
	return lines, s.Err()
}

func TestScannerDecodesHoweverTheBytesArrive(t *testing.T) {
	want := []string{"1é", "2"}
	for name, data := range encodings {
		for _, r := range []io.Reader{strings.NewReader(data), iotest.OneByteReader(strings.NewReader(data))} {
			if got, err := scan(r); !slices.Equal(got, want) || err != nil {
				t.Errorf("%s: %q, %v", name, got, err)
			}
		}
	}

	got, _ := scan(iotest.OneByteReader(strings.NewReader("ab\r\r\nc\r\rd\n\n")))
	if want := []string{"ab", "c", "", "d", ""}; !slices.Equal(got, want) {
		t.Errorf("line ends: %q", got)
	}
}

func TestScannerRefusals(t *testing.T) {
	for data, want := range map[string]error{"PK\x03\x04": errWorkbook, "ELF\x00\x01": ErrNotText} {
		if _, err := scan(strings.NewReader(data)); !errors.Is(err, want) {
			t.Errorf("%q: %v", data, err)
		}
	}

	broken := io.MultiReader(strings.NewReader("one\ntwo\n"), iotest.ErrReader(io.ErrClosedPipe))
	if _, err := scan(broken); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failed read gave %v", err)
	}
}
