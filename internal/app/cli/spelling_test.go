package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/version"
)

// The tests in this file pin the command lines that released programs accept,
// and what they answer to each.

func TestSpellingsThatRun(t *testing.T) {
	for line, want := range map[string]string{
		"show -k 3":                        `3 true false 1m0s rs 0.5 []`,
		"show --k=010":                     `10 true false 1m0s rs 0.5 []`,
		"show --k 8":                       `8 true false 1m0s rs 0.5 []`,
		"show --k 3 a -k 4":                `4 true false 1m0s rs 0.5 ["a"]`,
		"show --k bad --k 4":               `4 true false 1m0s rs 0.5 []`,
		"show -very-loud false":            `8 false true 1m0s rs 0.5 ["false"]`,
		"show --very-loud=YES":             `8 false true 1m0s rs 0.5 []`,
		"show --very-loud --very-loud=off": `8 false false 1m0s rs 0.5 []`,
		"show --help=no --version=0 a":     `8 false false 1m0s rs 0.5 ["a"]`,
		"show --help -h=false":             `8 false false 1m0s rs 0.5 []`,
		"show - -":                         `8 false false 1m0s rs 0.5 ["-" "-"]`,
		"show --":                          `8 false false 1m0s rs 0.5 []`,
		"show -- -- --help -1":             `8 false false 1m0s rs 0.5 ["--" "--help" "-1"]`,
		"show a -- b --k":                  `8 false false 1m0s rs 0.5 ["a" "b" "--k"]`,
		"show k wait show k=1":             `8 false false 1m0s rs 0.5 ["k" "wait" "show" "k=1"]`,
		"show {{.Name}} %s":                `8 false false 1m0s rs 0.5 ["{{.Name}}" "%s"]`,
	} {
		status, got, errs := run(strings.Fields(line)...)
		if status != 0 || got != want {
			t.Errorf("%s: status %d, %s%s; want %s", line, status, got, errs, want)
		}
	}
}

func TestSpellingsThatAreRefused(t *testing.T) {
	const noCommand = "name a command: show, need; see prog --help"
	for line, want := range map[string]string{
		"-":                               noCommand,
		"-- show":                         noCommand,
		"--help=false show":               noCommand,
		"--k 3 show":                      "unknown flag --k; see prog --help",
		"h":                               `unknown command "h"; see prog --help`,
		"shwo --help":                     `unknown command "shwo"; did you mean show?`,
		"help shwo":                       `unknown command "shwo"; did you mean show?`,
		"help show --k":                   "--k needs a value: --k N",
		"show -wiat=1s":                   "unknown flag -wiat; did you mean --wait?",
		"show --WAIT 1s":                  "unknown flag --WAIT; did you mean --wait?",
		"show --code -x --x":              "unknown flag --x; see prog show --help",
		"show -1":                         "unknown flag -1; see prog show --help",
		"show -v":                         "unknown flag -v; see prog show --help",
		"show ---k=3":                     "unknown flag ---k; did you mean --k?",
		"show --=3":                       "unknown flag --; see prog show --help",
		"show --%s:{{.}}":                 "unknown flag --%s:{{.}}; see prog show --help",
		"show --generate-bash-completion": "unknown flag --generate-bash-completion; did you mean --completion?",
		"show --help --x":                 "unknown flag --x; see prog show --help",
		"show --k 0 --x":                  "unknown flag --x; see prog show --help",
		"show --x --k":                    "unknown flag --x; see prog show --help",
		"show -k --x":                     "--k needs a value: --k N",
		"show --k -- 3":                   "--k needs a value: --k N",
		"show --k -":                      "--k -: must be a whole number from 1 to 100",
		"show --k -h":                     "--k -h: must be a whole number from 1 to 100",
		"show --k=--3=":                   "--k --3=: must be a whole number from 1 to 100",
		"show --wait x --k 0 --help":      "--k 0: must be a whole number from 1 to 100",
		"show --very-loud=":               `--very-loud "": must be true or false`,
		"show -h=maybe":                   "--help maybe: must be true or false",
		"--completion tcsh":               "--completion tcsh: must be one of bash, zsh, fish",
	} {
		status, out, errs := run(strings.Fields(line)...)
		if status != 2 || out != "" || errs != "prog: "+want+"\n" {
			t.Errorf("%q: status %d, %q, %q; want %q", line, status, out, errs, want)
		}
	}
}

func TestSpellingsThatPrintAPage(t *testing.T) {
	t.Setenv("RLNC_K", "bad") // A faulty variable must not keep a user from the help.

	for file, lines := range map[string][]string{
		"help":      {"--help", "-help", "-h", "--h", "-h --help", "help", "help help", "--help show", "--man -h"},
		"help-show": {"show --help", "show a -h b", "show --version --help=on", "help show", "help help show a"},
		"help-need": {"need --help", "need extra -h"},
		"version":   {"--version", "-version show", "show a --version", "need --man --version"},
		"man":       {"--man", "show --man", "--completion bash --man"},
		"bash":      {"--completion bash", "show -completion=BASH"},
		"zsh":       {"--completion zsh"},
		"fish":      {"--completion fish"},
	} {
		path := filepath.Join("testdata", file+".txt")
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		want := strings.ReplaceAll(string(page), "VERSION", version.String())

		for _, line := range lines {
			status, got, errs := run(strings.Fields(line)...)
			if status != 0 || got != want || errs != "" {
				t.Errorf("%s: status %d, and not the text of %s:\n%s%s", line, status, path, got, errs)
			}
		}
	}
}

func TestAPageThatCannotBeWrittenIsAFailure(t *testing.T) {
	reader, closed := io.Pipe()
	reader.Close()

	for _, flag := range []string{"--help", "--version", "--man", "--completion=bash"} {
		var stderr strings.Builder
		status := program().Execute(t.Context(), []string{flag}, Streams{Stdout: closed, Stderr: &stderr})
		if status != 1 || stderr.String() != "prog: "+io.ErrClosedPipe.Error()+"\n" {
			t.Errorf("%s: status %d, %q", flag, status, stderr.String())
		}
	}
}

// rivals is a program whose flags --a and --b conflict. It prints their values
// once Overrule has had its say, and where they came from.
func rivals() *Command {
	a := "default"
	b := "default"
	return &Command{
		Name:      "prog",
		EnvPrefix: "RLNC_TX_",
		Instead:   map[string]string{"old": "write --a", "": "give it with --b"},
		Groups: []Group{{Title: "Flags", Flags: []Flag{
			String(&a, "a", "TEXT", "one").Required(),
			String(&b, "b", "TEXT", "the other"),
		}}},
		Run: func(_ context.Context, c *Call) error {
			if c.IsSet("b") && !c.Overrule("a", "b") {
				return Usagef("neither gives way")
			}
			_, err := fmt.Fprintf(c.Stdout, "%s(%s) %s(%s) %v", a, c.Variable("a"), b, c.Variable("b"), c.Overruled())
			return err
		},
	}
}

func TestPrecedenceOfVariables(t *testing.T) {
	for _, c := range []struct{ variables, line, want string }{
		{"RLNC_A=shared", "", "shared(RLNC_A) default() []"},
		{"RLNC_A=shared RLNC_TX_A=own", "", "own(RLNC_TX_A) default() []"},
		{"RLNC_A=shared RLNC_TX_A=", "", "shared(RLNC_A) default() []"},
		{"RLNC_A=shared RLNC_TX_A=own", "--a typed", "typed() default() []"},
		{"RLNC_A= RLNC_RX_A=other", "", "prog: --a TEXT is required; see prog --help"},
		{"RLNC_A=x RLNC_HELP=1 RLNC_TX_MAN=1", "", "x(RLNC_A) default() []"},
		{"RLNC_TX_B=own", "--a typed", "typed() default() [RLNC_TX_B]"},
		{"RLNC_A=shared RLNC_TX_B=own", "", "default() own(RLNC_TX_B) [RLNC_A]"},
		{"RLNC_A=x RLNC_B=y", "", "prog: neither gives way"},
		{"", "--a x --b y", "prog: neither gives way"},
		{"", "--a=--x", "--x() default() []"},
		{"", "--OLD", "prog: unknown flag --OLD; write --a"},
		{"", "help", `prog: unexpected argument "help"; give it with --b`},
	} {
		t.Run(c.variables+" "+c.line, func(t *testing.T) {
			for _, assignment := range strings.Fields(c.variables) {
				name, value, _ := strings.Cut(assignment, "=")
				t.Setenv(name, value)
			}

			var output strings.Builder
			rivals().Execute(t.Context(), strings.Fields(c.line), Streams{Stdout: &output, Stderr: &output})
			if got := strings.TrimSpace(output.String()); got != c.want {
				t.Errorf("got %s; want %s", got, c.want)
			}
		})
	}
}
