// Package textfile reads text and tables the same way however an editor or a
// spreadsheet saved them. It imports nothing of this project, so every floor may use it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	// zipSignature starts a zip archive, and so also an .xlsx or .ods workbook.
	zipSignature = "PK\x03\x04"
	// dosEndOfFile is Ctrl-Z, with which DOS programs end a file.
	dosEndOfFile = "\x1a"
	// byteOrderMark is what the mark of any encoding decodes to.
	byteOrderMark = "\ufeff"
)

// The byte-order marks of the encodings other than UTF-8.
const (
	markUTF16LE = "\xff\xfe"
	markUTF16BE = "\xfe\xff"
	markUTF32LE = "\xff\xfe\x00\x00"
	markUTF32BE = "\x00\x00\xfe\xff"
)

// ErrNotText is the error for a file that holds binary data.
var ErrNotText = errors.New("it is not text: save it as UTF-8")

var errWorkbook = errors.New("it is a workbook or a zip archive: save it as CSV or plain text")

// Read returns the text of a file of at most limit bytes, as [Decode] gives it.
// Its errors name the file.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()

	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes", path, limit)
	}

	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// normalizer makes every line end with "\n", and removes byte-order marks.
var normalizer = strings.NewReplacer(
	"\r\r\n", "\n", // This is a Windows line end that was converted a second time.
	"\r\n", "\n",
	"\r", "\n",
	byteOrderMark, "",
)

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with no byte-order mark and
// with "\n" ending its lines. The letters of a legacy code page become U+FFFD,
// which leaves numbers and ASCII names intact.
func Decode(data []byte) (string, error) {
	if bytes.HasPrefix(data, []byte(zipSignature)) {
		return "", errWorkbook
	}

	decoded, err := detectEncoding(data).NewDecoder().Bytes(data)
	if err != nil || bytes.IndexByte(decoded, 0) >= 0 {
		return "", ErrNotText
	}

	text := strings.TrimSuffix(string(decoded), dosEndOfFile)
	return normalizer.Replace(text), nil
}

// detectEncoding goes by the byte-order mark. UTF-16 that has none is recognised if
// it starts with an ASCII character, since one of that character's bytes is zero.
func detectEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }

	// The mark of UTF-32LE starts with that of UTF-16LE, so it is tried first.
	switch {
	case starts(markUTF32LE):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts(markUTF32BE):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts(markUTF16LE), len(data) >= 2 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts(markUTF16BE), len(data) >= 2 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
}
