package compat

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

// testParity has a released receiver skip parity, and get the payload all the same.
func testParity(t *testing.T, old release) {
	type sending struct {
		flags []string
		drop  string
	}
	testenv.Each(t, map[string]sending{
		"file":     {[]string{"a.bin"}, "4%"},
		"pipe":     {[]string{"--name", "a.bin", "-"}, "4%"},
		"carousel": {[]string{"--passes", "0", "a.bin"}, "40%"},
	}, func(t *testing.T, c sending) {
		net := harness.Loopback(t)
		// With so small a K, a pipe of this size has parity between its windows.
		file := harness.File(t, "a.bin", 3<<20)
		rx := pair{rx: old}.receiver(net, 0, "--once", "--drop", c.drop, "--seed", "1")
		tx := net.NewSender(append([]string{"--one-way", "--k", "8", "--seed", "1"}, c.flags...)...)
		input, err := os.Open(file)
		must(t, err)
		defer input.Close()
		tx.Cmd.Stdin = input
		tx.Cmd.Dir = filepath.Dir(file)
		tx.Start().Await(`parity=[1-9]`)

		rx.Expect(0)
		rx.Holds(file)
		if loss := rx.Report().Measured.Loss; c.drop == "4%" && (loss < 0.03 || loss > 0.05) {
			t.Errorf("it measured a loss of %g", loss)
		}
	})
}
