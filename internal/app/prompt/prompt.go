// Package prompt asks for a secret on the controlling terminal. It leaves
// standard input alone, since that may be the payload.
package prompt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"unicode/utf8"

	xterm "golang.org/x/term"

	"github.com/rlncast/rlncast/internal/text/term"
)

// ErrNoTerminal says that the process has no controlling terminal, as under cron or systemd.
var ErrNoTerminal = errors.New("there is no terminal to ask on")

var errInterrupted = errors.New("interrupted")

// A terminal in raw mode passes these keys on, instead of acting on them.
const (
	keyInterrupt = 0x03 // Ctrl-C
	keyEndOfFile = 0x04 // Ctrl-D
	keyBackspace = 0x08 // Ctrl-H
	keyEraseLine = 0x15 // Ctrl-U
	keyDelete    = 0x7f
)

// Secret prints a question and reads a line without echoing it. It always leaves the terminal as it
// found it. If ctx ends first, a goroutine is left reading, so the program should exit.
func Secret(ctx context.Context, question string) ([]byte, error) {
	keyboard, screen, err := openTerminal()
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer keyboard.Close()
	defer screen.Close()

	// ReadPassword of x/term would turn the echo off only after the question, and could not be cancelled.
	fd := int(keyboard.Fd())
	before, err := xterm.MakeRaw(fd)
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer func() {
		_ = xterm.Restore(fd, before) // This fails only if the terminal has gone.
		fmt.Fprintln(screen)
	}()
	fmt.Fprint(screen, term.Clean(question))

	type answer struct {
		line []byte
		err  error
	}
	answered := make(chan answer, 1)
	go func() {
		line, err := readLine(bufio.NewReader(keyboard))
		answered <- answer{line, err}
	}()
	select {
	case a := <-answered:
		return a.line, a.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func openTerminal() (keyboard, screen *os.File, err error) {
	input := "/dev/tty"
	output := "/dev/tty"
	if runtime.GOOS == "windows" {
		input = "CONIN$"
		output = "CONOUT$"
	}
	keyboard, err = os.OpenFile(input, os.O_RDWR, 0)
	if err != nil {
		return nil, nil, err
	}
	screen, err = os.OpenFile(output, os.O_WRONLY, 0)
	if err != nil {
		keyboard.Close()
		return nil, nil, err
	}
	return keyboard, screen, nil
}

// readLine does the editing that a terminal does when it is not in raw mode.
func readLine(keys io.ByteReader) ([]byte, error) {
	var line []byte
	for {
		key, err := keys.ReadByte()
		if err != nil {
			return nil, fmt.Errorf("reading the terminal: %w", err)
		}
		switch key {
		case '\r', '\n':
			return line, nil
		case keyInterrupt, keyEndOfFile:
			return nil, errInterrupted
		case keyEraseLine:
			line = nil
		case keyBackspace, keyDelete:
			_, size := utf8.DecodeLastRune(line)
			line = line[:len(line)-size]
		default:
			line = append(line, key)
		}
	}
}
