package cli

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/sys/failure"
)

// program has a subcommand that prints what it was given, and one that requires a flag.
func program() *Command {
	k := 8
	loud := false
	wait := time.Minute
	code := "rs"
	outage := 0.5
	show := &Command{
		Name:        "show",
		Summary:     "print the flags",
		Args:        "PATH...",
		Description: ".Dots and 'quotes' stay text. " + strings.Repeat("This wraps. ", 20),
		Examples:    []Example{{"Show a file.", "prog show a"}},
		Groups: []Group{{Title: "Flags", Flags: []Flag{
			Int(&k, "k", "packets", 1, 100),
			Bool(&loud, "very-loud", "it's louder"),
			Duration(&wait, "wait", "patience"),
			Choice(&code, "code", "which code", "rs", "systematic"),
			Probability(&outage, "outage", "a chance"),
		}}},
		Run: func(_ context.Context, c *Call) error {
			if len(c.Args) > 0 && c.Args[0] == "fail" {
				return errors.New("bad\x1b[2J\nname")
			}
			_, err := fmt.Fprintf(c.Stdout, "%v %v %v %v %v %v %q", k, c.IsSet("k"), loud, wait, code, outage, c.Args)
			return err
		},
	}
	need := &Command{
		Name:   "need",
		Groups: []Group{{Title: "Flags", Flags: []Flag{Int(&k, "k", "packets", 1, 100).Required()}}},
		Run:    func(context.Context, *Call) error { return nil },
	}
	return &Command{Name: "prog", Summary: "a test", Commands: []*Command{show, need}}
}

func run(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = program().Execute(context.Background(), args, Streams{Stdout: &out, Stderr: &errs})
	return status, out.String(), errs.String()
}

func TestFlagsAnywhere(t *testing.T) {
	for line, want := range map[string]string{
		"show":                                   `8 false false 1m0s rs 0.5 []`,
		"show --k 3 a - -k=4 b --very-loud":      `4 true true 1m0s rs 0.5 ["a" "-" "b"]`,
		"show a --wait 1.5 --outage 1% -- --k 3": `8 false false 1.5s rs 0.01 ["a" "--k" "3"]`,
		"show help h --code Systematic":          `8 false false 1m0s systematic 0.5 ["help" "h"]`,
	} {
		if status, got, errs := run(strings.Fields(line)...); status != 0 || got != want {
			t.Errorf("%s: status %d, %s%s; want %s", line, status, got, errs, want)
		}
	}
}

func TestVariables(t *testing.T) {
	t.Setenv("RLNC_K", "bad")
	t.Setenv("RLNC_VERY_LOUD", "yes")
	t.Setenv("RLNC_WAIT", "")
	t.Setenv("RLNC_VERSION", "1.2.3")
	if _, got, errs := run("show", "--k", "5"); got != `5 true true 1m0s rs 0.5 []` {
		t.Errorf("got %s%s", got, errs)
	}
	if status, _, errs := run("show"); status != 2 || !strings.HasPrefix(errs, "prog: RLNC_K=bad: ") {
		t.Errorf("status %d, %s", status, errs)
	}
}

func TestMistakesGetOneLine(t *testing.T) {
	for line, want := range map[string]string{
		"":                     "name a command: show, need; see prog --help",
		"shwo":                 `unknown command "shwo"; did you mean show?`,
		"show --wiat 1s":       "unknown flag --wiat; did you mean --wait?",
		"show --loud":          "unknown flag --loud; did you mean --very-loud?",
		"show -x":              "unknown flag -x; see prog show --help",
		"show --k":             "--k needs a value: --k N",
		"show --k --very-loud": "--k needs a value: --k N",
		"show --k -1":          "--k -1: must be a whole number from 1 to 100",
		"show --k=":            `--k "": must be a whole number from 1 to 100`,
		"show --wait soon":     "--wait soon: not a length of time; write it like 30s, 5m or 1h",
		"show --outage NaN":    "--outage NaN: must be a chance above 0 and below 1, such as 1e-6 or 0.1%",
		"need":                 "--k N is required; see prog need --help",
		"need --k 1 extra":     `unexpected argument "extra"; see prog need --help`,
	} {
		status, out, errs := run(strings.Fields(line)...)
		if status != 2 || out != "" || errs != "prog: "+want+"\n" {
			t.Errorf("%q: status %d, %q, %q; want %q", line, status, out, errs, want)
		}
	}
	if status, _, errs := run("show", "fail"); status != 1 || errs != `prog: bad\x1b[2J\nname`+"\n" {
		t.Errorf("status %d, %q", status, errs)
	}
}

func TestAnInterruptionKeepsItsOwnText(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()

	for want, err := range map[string]error{
		"interrupted":                             ctx.Err(),
		"trial 3: interrupted":                    fmt.Errorf("trial 3: %w", ctx.Err()),
		"interrupted: 3 of 5 generations missing": fmt.Errorf("%w: 3 of 5 generations missing", failure.Interrupted(ctx)),
		"open context canceled: no such file":     errors.New("open context canceled: no such file"),
	} {
		var stderr strings.Builder
		prog := &Command{Name: "prog", Run: func(context.Context, *Call) error { return err }}
		status := prog.Execute(ctx, nil, Streams{Stderr: &stderr})
		if status != 1 || stderr.String() != "prog: "+want+"\n" {
			t.Errorf("status %d, %q; want %q", status, stderr.String(), want)
		}
	}
}

func TestHelp(t *testing.T) {
	_, help, _ := run("show", "-h")
	if _, same, _ := run("help", "show"); same != help {
		t.Errorf("help show printed\n%s", same)
	}
	beforeFlags, _, _ := strings.Cut(help, "--k")
	if !strings.Contains(help, "packets (default: 8)") || !strings.Contains(beforeFlags, "prog show a") {
		t.Errorf("defaults or examples are out of place:\n%s", help)
	}
	for line := range strings.Lines(help) {
		if len(line) > 80 {
			t.Errorf("too wide: %s", line)
		}
	}
}

func TestManKeepsTextAsText(t *testing.T) {
	_, page, _ := run("--man")
	for _, want := range []string{".SH SHOW\n", "\n\\&.Dots and \\(aqquotes", `\fB\-\-very\-loud\fR`} {
		if !strings.Contains(page, want) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
}

func TestBashCompletes(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("needs bash")
	}
	_, script, _ := run("--completion", "bash")
	for words, want := range map[string]string{
		"s":             "show",
		"show a --very": "--very-loud",
		"show --code s": "systematic",
		"show s":        "",
	} {
		probe := script + `COMP_WORDS=(prog "$@"); COMP_CWORD=$#; _prog; printf %s "${COMPREPLY[*]}"`
		args := append([]string{"-c", probe, "bash"}, strings.Fields(words)...)
		got, err := exec.Command("bash", args...).CombinedOutput()
		if err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v; want %q", words, got, err, want)
		}
	}
}

func FuzzArguments(f *testing.F) {
	f.Add("show --k 3 a -- --b")
	f.Add("help help --=")
	f.Add("need ---k=\n")
	f.Fuzz(func(t *testing.T, line string) {
		status, _, errs := run(strings.Split(line, " ")...)
		if strings.Count(errs, "\n") != min(status, 1) {
			t.Errorf("status %d with %q", status, errs)
		}
	})
}
