package labcmd

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/netem"
)

// digits returns a trace of a channel, as a 0 or 1 for each packet.
func digits(spec string, packets int) string {
	channel := must.Get(netem.ParseLoss(spec)).Channel(1)
	var trace strings.Builder
	for range packets {
		digit := "0"
		if channel.Drop() {
			digit = "1"
		}
		trace.WriteString(digit)
	}
	return trace.String()
}

// writeTraces moves to a folder that has a file for each kind of trace.
func writeTraces(t *testing.T) {
	t.Chdir(t.TempDir())
	shortBursts := digits("gemodel 2% 50%", 8900)
	border := strings.Repeat("0", 110) + strings.Repeat("1", 20) + strings.Repeat("0", 170)
	for name, trace := range map[string]string{
		"clean":    strings.Repeat("0", 150),
		"dead":     strings.Repeat("1", 150),
		"steady":   digits("gemodel 1% 9%", 20_000),
		"outage":   shortBursts + strings.Repeat("1", 200) + shortBursts,
		"drift":    digits("25%", 2000) + digits("50%", 2000),
		"periodic": strings.Repeat(strings.Repeat("0", 90)+strings.Repeat("1", 10), 100),
		"300":      border,
		"299":      border[:299],
	} {
		if err := os.WriteFile(name, []byte(trace), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func answerOf(t *testing.T, line string) (answer any) {
	out, errs, status := analyse(t, line+" --json")
	if err := json.Unmarshal([]byte(out), &answer); err != nil || status != 0 {
		t.Fatalf("%s: status %d, %v\n%s", line, status, err, errs)
	}
	return answer
}

var traceAnswers = []struct {
	line string
	says []string
	json map[string]any
}{
	{
		"plan --loss trace:clean --size 4GiB",
		[]string{"at most, with 95% confidence", "too short for the target"},
		map[string]any{"failure_kind": "bound", "confidence": 0.95, "traces.0.too_short": true},
	},
	{
		"plan --loss trace:clean;trace:drift --k 32 --receivers 6 --confidence 99.9%",
		[]string{"99.9% confidence", "Receiver 2: The trace drifts"},
		map[string]any{"confidence": 0.999, "traces.1.receiver": 2.0, "traces.1.drift.worst_from": 2000.0},
	},
	{
		"plan --loss trace:steady --k 16 --outage 5%",
		[]string{"replayed from every starting point"},
		map[string]any{"traces.0.too_short": false, "warnings": "absent"},
	},
	{
		"predict --loss trace:periodic --k 32 --omega 12",
		[]string{"contradicts its fit"},
		map[string]any{"kind": "estimate", "traces.0.contradicted": true},
	},
	{
		"predict --loss trace:outage --k 32 --omega 32 --receivers 2",
		[]string{"Markov chain of 3 states", "95% confidence"},
		map[string]any{"traces.0.contradicted": false, "group.outage.kind": "estimate"},
	},
	// A generation of 30 loses more than 10 of the burst's 20 packets from 29 of the starting points.
	{
		"simulate --loss trace:300 --k 20 --omega 10 --code rs",
		[]string{"every packet of the trace", "10 separate generations"},
		map[string]any{"simulated.outage.value": 29.0 / 300},
	},
	{"simulate --loss trace:299 --k 20 --omega 10 --code rs", nil, map[string]any{"simulated.outage.value": 29.0 / 299}},
	{
		"fit steady",
		[]string{"fitted as loss gemodel", "95% intervals", "The channel fits:", "###", "==="},
		map[string]any{"fits": true, "packets": 20_000.0, "drift": "absent", "states.1.loss.value": 1.0},
	},
	{
		"fit trace:periodic --confidence 0.9",
		[]string{"fits poorly", "90% intervals"},
		map[string]any{"fits": false, "fitted_loss": "loss gemodel 1.111% 10% 100% 0%", "bursts.4.measured": 100.0},
	},
	{"fit outage", []string{"netem has no words"}, map[string]any{"channel": "Markov chain of 3 states"}},
	{"fit drift", []string{"The trace drifts"}, map[string]any{"fits": false, "drift.worst_to": 4000.0}},
	{"fit clean", []string{"cannot be tested"}, map[string]any{"mean_loss.low": 0.0}},
	{"fit dead", []string{"endless"}, map[string]any{"mean_burst.high": nil}},
}

func TestAnswersForTraces(t *testing.T) {
	writeTraces(t)
	zero := regexp.MustCompile(`[ (]0%`)
	for _, c := range traceAnswers {
		out, errs, _ := analyse(t, c.line)
		words := strings.Join(strings.Fields(out), " ")
		for _, want := range c.says {
			if !strings.Contains(words, want) {
				t.Errorf("%s: want %q in\n%s%s", c.line, want, out, errs)
			}
		}
		for row := range strings.Lines(out) {
			// A fitted channel's parameters may be 0%, but none of a plan's figures.
			promisesZero := strings.HasPrefix(c.line, "plan") && zero.MatchString(row) && !strings.HasPrefix(row, "fitted")
			tooWide := len(row) > 81 && !strings.HasPrefix(row, "rlnc-tx")
			if promisesZero || tooWide || strings.Contains(row, "exact") || strings.Contains(row, "NaN") {
				t.Errorf("%s prints %q", c.line, row)
			}
		}

		answer := answerOf(t, c.line)
		for path, want := range c.json {
			if got := lookUp(answer, path); !matches(got, want) {
				t.Errorf("%s: %s is %v, want %v", c.line, path, got, want)
			}
		}
	}
}

func TestAPlanHoldsInTheShallowLastBlock(t *testing.T) {
	writeTraces(t)
	omegaFor := func(generations int) float64 {
		line := fmt.Sprintf("plan --loss trace:periodic --k 16 --interleave 10 --outage 1%% --size %d", generations*16*payloadBytes)
		return lookUp(answerOf(t, line), "omega").(float64)
	}
	alone := lookUp(answerOf(t, "plan --loss trace:periodic --k 16 --outage 1%"), "omega").(float64)
	if omegaFor(1) != alone || omegaFor(11) < alone || omegaFor(20) >= alone {
		t.Errorf("omega is %v, %v and %v for 1, 11 and 20 generations, and %v with no interleaving",
			omegaFor(1), omegaFor(11), omegaFor(20), alone)
	}
}

func TestCSVLeavesWarningsToStandardError(t *testing.T) {
	writeTraces(t)
	for _, line := range []string{"plan --k 16 --loss trace:drift", "predict --k 16 --loss trace:drift", "fit drift"} {
		if out, errs, _ := analyse(t, line+" --csv"); strings.Contains(out, "drifts") || !strings.Contains(errs, "drifts") {
			t.Errorf("%s --csv: standard error has %q", line, errs)
		}
	}
}

func TestFitDrawsAnImage(t *testing.T) {
	writeTraces(t)
	for name, want := range map[string]string{"outage.svg": "measured", "clean.PNG": "\x89PNG"} {
		_, errs, _ := analyse(t, "fit --plot", name, strings.TrimSuffix(name, filepath.Ext(name)))
		if image, err := os.ReadFile(name); err != nil || !strings.Contains(string(image), want) {
			t.Errorf("%s: %v %s", name, err, errs)
		}
	}
}

func TestRefusalsForTraces(t *testing.T) {
	writeTraces(t)
	for _, c := range []struct {
		line, want string
		status     int
	}{
		{"plan --loss trace:clean --confidence 5%", "--confidence", 2},
		{"plan --loss trace:dead --k 4", "every packet of the trace is lost", 1},
		{"plan --loss trace:periodic --k 4 --interleave 100", "another interleave", 1},
		{"fit", "give one TRACE", 2},
		{"fit clean drift", "give one TRACE", 2},
		{"fit absent", "absent", 2},
		{"fit clean --plot clean", ".svg or .png", 2},
		{"fit clean --plot absent/plot.svg", "absent", 1},
		{"fit clean --json --csv", "give one", 2},
	} {
		out, errs, status := analyse(t, c.line)
		if status != c.status || out != "" || !strings.Contains(errs, c.want) {
			t.Errorf("%s: status %d, %q", c.line, status, errs)
		}
	}
}
