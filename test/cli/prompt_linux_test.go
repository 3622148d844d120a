package cli_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/test/testenv"
)

// promptTimeout is reached only by a hang.
const promptTimeout = 30 * time.Second

// signingSender returns an rlnc-tx with an encrypted key, no agent and no terminal.
// Once it has the key, it fails on a file that is absent.
func signingSender(t *testing.T, stderr io.Writer) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), promptTimeout)
	t.Cleanup(cancel)
	tx := exec.CommandContext(ctx, "rlnc-tx", "--group", testenv.FreeAddress(t).String(), "--sign-key", sampleKeys+"bob", "absent.iso")
	tx.Env = append(os.Environ(), "SSH_AUTH_SOCK=")
	tx.Stdin = strings.NewReader("open sesame\n") // This is payload, and must not pass for the passphrase.
	tx.Stderr = stderr
	tx.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return tx
}

// openTerminal returns the user's side of a new pseudo-terminal, and the program's.
func openTerminal(t *testing.T) (user, program *os.File) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	testenv.Must(t, err)
	user = os.NewFile(uintptr(fd), "ptmx")
	t.Cleanup(func() { user.Close() })
	testenv.Must(t, user.SetDeadline(time.Now().Add(promptTimeout)))

	testenv.Must(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	testenv.Must(t, err)
	program, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	testenv.Must(t, err)
	t.Cleanup(func() { program.Close() })
	return user, program
}

func modes(t *testing.T, terminal *os.File) unix.Termios {
	state, err := unix.IoctlGetTermios(int(terminal.Fd()), unix.TCGETS)
	testenv.Must(t, err)
	return *state
}

func TestPassphrasePrompt(t *testing.T) {
	// A case gives this answer to send a signal instead.
	const terminate = "SIGTERM"
	type dialogue struct {
		answers []string
		want    string
	}
	testenv.Each(t, map[string]dialogue{
		"third try":   {[]string{"guess\r", "\r", "guess\x15open sesamé\x7fe\r"}, "absent.iso"},
		"three wrong": {[]string{"guess\r", "guess\r", "guess\r"}, "the passphrase is wrong"},
		"Ctrl-C":      {[]string{"guess\x03"}, "interrupted"},
		"signal":      {[]string{terminate}, "interrupted"},
	}, func(t *testing.T, d dialogue) {
		user, program := openTerminal(t)
		before := modes(t, program)
		var stderr strings.Builder
		tx := signingSender(t, &stderr)
		tx.Stdout = program
		tx.SysProcAttr.Setctty = true
		tx.SysProcAttr.Ctty = syscall.Stdout
		testenv.Must(t, tx.Start())

		screen := bufio.NewReader(user)
		var shown string
		for _, answer := range d.answers {
			question, err := screen.ReadString(':')
			testenv.Must(t, err)
			shown += question
			if answer == terminate {
				testenv.Must(t, tx.Process.Signal(syscall.SIGTERM))
				continue
			}
			_, err = user.WriteString(answer)
			testenv.Must(t, err)
		}

		if err := tx.Wait(); tx.ProcessState.ExitCode() != 1 || !strings.Contains(stderr.String(), d.want) {
			t.Errorf("%v: %s; want a mention of %q", err, &stderr, d.want)
		}
		if modes(t, program) != before {
			t.Error("the terminal was not restored")
		}
		program.Close()
		rest, _ := io.ReadAll(screen) // The read ends with EIO once the other side is closed.
		shown += string(rest)
		if strings.Contains(shown, "guess") || strings.Count(shown, "Passphrase for") != len(d.answers) {
			t.Errorf("the terminal showed %q", shown)
		}
	})
}

func TestPassphraseWithoutATerminal(t *testing.T) {
	var stderr strings.Builder
	err := signingSender(t, &stderr).Run()
	if err == nil || !strings.Contains(stderr.String(), "no terminal to ask on; add the key to ssh-agent") {
		t.Errorf("%v: %s", err, &stderr)
	}
}
