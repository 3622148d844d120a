package labcmd

import (
	"fmt"
	"strings"
	"testing"
)

func TestAPlanForAnOutageIsWhatItsFlagsPredict(t *testing.T) {
	const link = " --loss 1% --size 5GiB --rate 1gbit"
	plan := answerOf(t, "plan --outlast 2s"+link)
	outlasts := lookUp(plan, "one_way.outlasts_seconds").(float64)
	if outlasts < 2 || outlasts > 2.3 || lookUp(plan, "failure").(float64) > 1e-6 {
		t.Errorf("got %v", plan)
	}

	flags := strings.TrimPrefix(lookUp(plan, "flags").(string), "--one-way ")
	prediction := answerOf(t, "predict "+flags+link)
	if got, want := fmt.Sprint(lookUp(prediction, "one_way")), fmt.Sprint(lookUp(plan, "one_way")); got != want {
		t.Errorf("%s predicts %s, want %s", flags, got, want)
	}
}

func TestAPlainPlanKeepsOmegaAloneAndAddsTheSendersOwn(t *testing.T) {
	plan := answerOf(t, "plan --loss 10% --size 256MiB")
	for path, want := range map[string]any{
		"omega": 69.0, "failure_kind": "exact", "one_way.omega": 52.0, "one_way.stripes": 4.0, "one_way.interleave": 8.0,
	} {
		if got := lookUp(plan, path); got != want {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	}
}

func TestFileFlagsAreChecked(t *testing.T) {
	for line, want := range map[string]string{
		"plan --loss 1% --parity 5%":                          "give --size",
		"plan --loss 1% --outlast 1s":                         "give --size",
		"plan --loss 1% --size 1GiB --outlast 1s --parity 5%": "leave --parity out",
		"plan --loss 1% --size 10MiB --outlast 1m":            "the most is 0.",
		"predict --loss 1% --size 1GiB --parity 5":            "as in 5%",
		"predict --loss 1% --size 1PiB":                       "at most 16777216 generations",
		"plan --loss 100% --size 1GiB --parity 5%":            "out of reach",
	} {
		if out, errs, status := analyse(t, line); status == 0 || out != "" || !strings.Contains(errs, want) {
			t.Errorf("%s: status %d, %q", line, status, errs)
		}
	}
}
