package e2e

import (
	"testing"

	"github.com/rlncast/rlncast/internal/testenv"
	"github.com/rlncast/rlncast/test/harness"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestUnicastOnLoopback(t *testing.T) {
	t.Parallel()
	net, file := harness.Loopback(t), harness.File(t, "a.bin", 2<<20)
	rx := net.Receiver(0, "--once", "--drop", "10%")
	net.Sender("--receivers", "1", file).Expect(0)
	rx.Expect(0)
	rx.Holds(file)
}
