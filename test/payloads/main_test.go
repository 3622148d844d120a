//go:build linux

package payloads

import (
	"flag"
	"testing"

	"github.com/rlncast/rlncast/internal/testenv"
	"github.com/rlncast/rlncast/test/harness"
)

var must = harness.Must

func TestMain(m *testing.M) {
	// The tests mostly wait, so more run at once than there may be cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	testenv.Main(m)
}

// each runs test for every case, in parallel.
func each[C any](t *testing.T, cases map[string]C, test func(*testing.T, C)) {
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}
