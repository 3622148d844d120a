//go:build unix

// Package cli_test runs the scripts in testdata against the real commands.
// They use unicast on the loopback interface, and need no privileges.
package cli_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rlncast/rlncast/internal/app/rxcmd"
	"github.com/rlncast/rlncast/internal/app/txcmd"
	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/test/testenv"
)

// Only a hang should reach these limits, even on a busy machine.
const (
	scriptsTimeout = 3 * time.Minute
	scrapeTimeout  = 30 * time.Second
	requestTimeout = 5 * time.Second
)

const sampleKeys = "../../internal/text/sshkey/testdata/"

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"rlnc-tx": func() { os.Exit(txcmd.Main(os.Args[1:])) },
		"rlnc-rx": func() { os.Exit(rxcmd.Main(os.Args[1:])) },
	})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:      "testdata",
		Setup:    func(env *testscript.Env) error { return setup(t, env) },
		Deadline: time.Now().Add(scriptsTimeout),
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"refused":   refused,
			"random":    random,
			"jsonlines": jsonLines,
			"scrape":    scrape,
		},
	})
}

// setup gives a script ports of its own. With RLNC_GROUP set, none can reach
// the default multicast group by mistake.
func setup(t *testing.T, env *testscript.Env) error {
	group := testenv.FreeAddress(t)
	// The TCP port above the group's is as much the script's own as the UDP port is.
	metrics := netip.AddrPortFrom(group.Addr(), group.Port()+1)

	keys, err := filepath.Abs(sampleKeys)
	if err != nil {
		return err
	}

	env.Setenv("KEYS", keys)
	env.Setenv("RLNC_GROUP", group.String())
	env.Setenv("METRICS", metrics.String())
	env.Setenv("XDG_CACHE_HOME", filepath.Join(env.WorkDir, ".cache"))
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	return nil
}

// refused STATUS PATTERN PROGRAM ARG... wants that exit status, nothing on
// standard output, and one line on standard error that matches.
func refused(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	var exit *exec.ExitError
	if err := ts.Exec(args[2], args[3:]...); !errors.As(err, &exit) || exit.ExitCode() != want {
		ts.Fatalf("got %v, want exit status %d", err, want)
	}
	line := regexp.MustCompile(`\A` + args[2] + `: .*` + args[1] + `.*\n\z`)
	if ts.ReadFile("stdout") != "" || !line.MatchString(ts.ReadFile("stderr")) {
		ts.Fatalf("want only one line, matching %s", line)
	}
}

// random FILE SIZE writes a file of noise.
func random(ts *testscript.TestScript, _ bool, args []string) {
	size, err := strconv.Atoi(args[1])
	ts.Check(err)
	ts.Check(sample.Write(ts.MkAbs(args[0]), int64(size), 0))
}

// jsonlines FILE wants at least one line, and each to be JSON.
func jsonLines(ts *testscript.TestScript, _ bool, args []string) {
	for line := range strings.SplitSeq(strings.TrimSuffix(ts.ReadFile(args[0]), "\n"), "\n") {
		if !json.Valid([]byte(line)) {
			ts.Fatalf("not JSON: %q", line)
		}
	}
}

// scrape PATTERN waits for a matching line at $METRICS, and prints the page.
func scrape(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[0])
	client := http.Client{Timeout: requestTimeout, Transport: &http.Transport{DisableKeepAlives: true}}
	var page []byte
	for end := time.Now().Add(scrapeTimeout); !pattern.Match(page); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			ts.Fatalf("no %s in:\n%s", args[0], page)
		}
		if response, err := client.Get("http://" + ts.Getenv("METRICS") + "/metrics"); err == nil {
			page, _ = io.ReadAll(response.Body) // A page that is cut short is fetched again.
			response.Body.Close()
		}
	}
	_, err := ts.Stdout().Write(page)
	ts.Check(err)
}
