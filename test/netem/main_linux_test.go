package netem

import (
	"os"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/testbed"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var tests = []struct {
	name string
	run  func(*testing.T)
}{
	{"EmulatorMatchesKernel", testEmulatorMatchesKernel},
	{"DefaultLimitTurnsDelayIntoLoss", testDefaultLimit},
	{"OtherWords", testOtherWords},
	{"Script", testScript},
	{"MeasurementMatchesPrediction", testMeasurementMatchesPrediction},
	{"DelayLosesNothing", testDelayLosesNothing},
	{"AnotherLossIsFlagged", testAnotherLossIsFlagged},
	{"MillisecondsUnderDelayAndRate", testMilliseconds},
}

func TestNetem(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a minute")
	}
	if err := testbed.Detect(t.Context()).Netem; err != nil {
		inVirtualMachine(t, err)
		return
	}
	for _, test := range tests {
		t.Run(test.name, test.run)
	}
}

// guestCommand also tests the stock limit on socket buffers, which is the whole
// machine's, so that only a guest's may be set.
const guestCommand = `set -e
export CI=1 RLNC_TEST_BIN=$PWD
chmod 755 / . && chmod 1777 /tmp
netem.test -test.v
sysctl -w net.core.rmem_max=212992
e2e.test -test.v -test.run '^TestUnprivilegedUser$'`

func inVirtualMachine(t *testing.T, why error) {
	t.Log("this kernel has no netem: ", why)
	programs := []string{testenv.Binary(t, "rlnc-lab"), testenv.Binary(t, "rlnc-tx"), testenv.Binary(t, "rlnc-rx"), script()}
	out := testenv.InVirtualMachine(t, guestCommand, []string{".", "../e2e"}, programs)
	if !strings.Contains(out, "--- PASS: TestUnprivilegedUser") {
		t.Error("the stock socket buffer was not tested in the virtual machine")
	}
	for _, test := range tests {
		if !strings.Contains(out, "--- PASS: TestNetem/"+test.name) {
			t.Errorf("%s did not pass in the virtual machine", test.name)
		}
	}
}

// script finds scripts/netem, which the virtual machine has in its current folder.
func script() string {
	if _, err := os.Stat("netem"); err == nil {
		return "./netem"
	}
	return "../../scripts/netem"
}

var must = testenv.Must
