package labcmd

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/analysis"
)

// Without loss the bytes follow from the headers alone, and the time from the bytes.
func TestTransferWithoutLoss(t *testing.T) {
	for flags, want := range map[string]float64{
		"":                   1514.0 / 1440,
		"--encrypted --ipv6": 1514.0 / 1388,
		"--mtu 9000":         9014.0 / 8940,
		"--k 100 --omega 50": 1514.0 / 1440 * 1.5,
	} {
		stdout, stderr, _ := analyse(t, "transfer --json --size 1GB --rate 80mbit --loss 0% --receivers 3 "+flags)
		var answer analysis.Transfer
		if err := json.Unmarshal([]byte(stdout), &answer); err != nil {
			t.Fatalf("%s: %v\n%s", flags, err, stderr)
		}
		const controlShare = 0.002
		if math.Abs(answer.Bytes.Mean/1e9/want-1) > controlShare || math.Abs(answer.Seconds.Mean/100/want-1) > controlShare {
			t.Errorf("%s: %+v, want %g bytes for each byte", flags, answer, want)
		}
	}
}

func TestTransferOutput(t *testing.T) {
	for line, want := range map[string]string{
		"--size 1MiB --k 8 --loss 1%;_5% --receivers 4 --rate 1mbit": "the worst receiver loses 5.00%",
		"--size 1MiB --k 8 --loss 1%":                                "Give --rate for the time.",
		"--size 1MiB --k 8 --loss 1% --csv":                          "omega,bytes,bytes_low,bytes_high,seconds,",
	} {
		if stdout, stderr, status := analyse(t, "transfer "+line); status != 0 || !strings.Contains(stdout, want) {
			t.Errorf("%s: status %d\n%s%s", line, status, stdout, stderr)
		}
	}

	for line, want := range map[string]string{
		"--loss 1%":                                        "--size",
		"--size 100TiB --loss 1%":                          "--size",
		"--size 1MiB --loss 100%":                          "loses 100%",
		"--size 1MiB --loss 1% --code rs --omega 200":      "Reed-Solomon has only 256",
		"--size 1MiB --loss 1% --k 4096 --interleave 1024": "--interleave",
	} {
		if _, stderr, status := analyse(t, "transfer "+line); status != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d\n%s", line, status, stderr)
		}
	}
}
