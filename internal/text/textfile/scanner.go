package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	// maxLineBytes keeps a wrong file from filling the memory.
	maxLineBytes = 64 << 20
	// longestLineEnd is the length of "\r\r\n".
	longestLineEnd = 3
)

// Line is one line of a text, without its end.
type Line struct {
	// Number counts from 1.
	Number int
	Text   string
}

// Scanner reads a text of any length line by line, and decodes it as [Decode] does.
type Scanner struct {
	lines *bufio.Scanner
	// searched is how many bytes of the next line are known to hold no line end.
	searched int
	number   int
	err      error
}

// NewScanner returns a Scanner that reads from r.
func NewScanner(r io.Reader) *Scanner {
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(len(markUTF32LE))

	s := &Scanner{}
	if bytes.HasPrefix(start, []byte(zipSignature)) {
		s.err = errWorkbook
	} else if !errors.Is(err, io.EOF) {
		s.err = err
	}
	s.lines = bufio.NewScanner(detectEncoding(start).NewDecoder().Reader(buffered))
	s.lines.Buffer(nil, maxLineBytes+longestLineEnd)
	s.lines.Split(s.cutLine)
	return s
}

// Next returns the next line. It reports false at the end of the text, or after an error.
func (s *Scanner) Next() (Line, bool) {
	if s.err != nil || !s.lines.Scan() {
		return Line{}, false
	}
	s.number++

	text := s.lines.Text()
	if len(text) >= len(byteOrderMark) {
		text = strings.ReplaceAll(text, byteOrderMark, "")
	}
	return Line{Number: s.number, Text: strings.TrimSuffix(text, dosEndOfFile)}, true
}

// Err returns the error that ended the text early, if there was one.
func (s *Scanner) Err() error {
	if s.err != nil {
		return s.err
	}
	if errors.Is(s.lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than the limit of %d bytes: break it into shorter lines", s.number+1, maxLineBytes)
	}
	return s.lines.Err()
}

// cutLine is a [bufio.SplitFunc] for the line ends that [Decode] knows.
func (s *Scanner) cutLine(data []byte, atEOF bool) (int, []byte, error) {
	end := s.searched
	for end < len(data) && data[end] != '\n' && data[end] != '\r' {
		if data[end] == 0 {
			return 0, nil, ErrNotText
		}
		end++
	}

	mayGoOn := !atEOF && len(data)-end < longestLineEnd
	if mayGoOn || len(data) == 0 {
		s.searched = end
		return 0, nil, nil
	}
	s.searched = 0
	return end + lineEndLength(data[end:]), data[:end], nil
}

// lineEndLength returns the length of the line end with which rest starts.
func lineEndLength(rest []byte) int {
	switch {
	case len(rest) == 0:
		return 0
	case rest[0] == '\n':
		return 1
	case bytes.HasPrefix(rest, []byte("\r\r\n")):
		return longestLineEnd
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return 2
	}
	return 1
}
