package labcmd

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/app/cli"
)

// analyse runs a command line, in which _ stands for a space within an argument
// and more arguments may follow as they are.
func analyse(t *testing.T, line string, more ...string) (stdout, stderr string, status int) {
	args := strings.Fields(line)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], "_", " ")
	}
	var out, errs strings.Builder
	status = Command().Execute(t.Context(), append(args, more...), cli.Streams{Stdout: &out, Stderr: &errs})
	return out.String(), errs.String(), status
}

// lookUp follows a path such as "group.outage.low" or "percentiles.0.ms".
func lookUp(v any, path string) any {
	for key := range strings.SplitSeq(path, ".") {
		if i, err := strconv.Atoi(key); err == nil {
			v = v.([]any)[i]
		} else if next, ok := v.(map[string]any)[key]; ok {
			v = next
		} else {
			return "absent"
		}
	}
	return v
}

// matches compares two JSON values, and allows numbers a relative error of 1e-9.
func matches(got, want any) bool {
	x, gotNumber := got.(float64)
	y, wantNumber := want.(float64)
	if gotNumber && wantNumber {
		return math.Abs(x-y) <= 1e-9*y
	}
	return got == want
}

// answers maps a command line to values in its JSON, by their paths.
var answers = map[string]map[string]any{
	"predict --k 30 --omega 15 --field 2 --loss 10% --slot 10ms": {
		"outage":                      2.063756511158e-03,
		"mean_transmissions":          34.822466443097,
		"mean_overhead":               4.822466443097,
		"delay_lower":                 30 / 0.9,
		"delay_upper":                 32 / 0.9,
		"delay_upper_earlier.0":       60 / 0.9,
		"bounds_hold":                 true,
		"times.mean_transmissions_ms": 348.22466443097,
		"sleep_share":                 1 - 34.822466443097/45,
		"group":                       "absent",
	},
	"predict --k 30 --field 2 --loss gemodel_1%_9%": {
		"outage":      1.174339925773e-01,
		"bounds_hold": false,
	},
	"predict --k 64 --omega 48 --code rs --loss 0.01": {
		"outage":     8.804292037005e-67,
		"mean_delay": 64 / 0.99,
	},
	"predict --k 1 --omega 0 --loss 1 --receivers 2 --slot 1ms": {
		"outage":           1.0,
		"mean_delay":       nil,
		"group.mean_delay": "absent",
	},
	"predict --k 1024 --omega 0 --loss 0 --rate 12112kbit --interleave 2": {
		"outage":           0.0,
		"mean_delay":       1024.0,
		"percentiles.3.ms": 2048.0,
	},
	"predict --k 1 --omega 1 --field 9 --code nonsystematic --loss 0": {
		"outage":     1.0 / 81,
		"mean_delay": 9.0 / 8,
	},
	"predict --k 1 --omega 0 --code rs --loss 50%;_75% --receivers 4": {
		"mean_loss":         0.75,
		"group.outage.low":  63.0 / 64,
		"group.outage.kind": "exact",
	},
	"predict --k 1 --omega 3 --code rs --loss 50% --receivers 2": {
		"group.mean_delay.high": 8.0 / 3,
		"group.estimate":        "absent",
	},
	"predict --k 4 --field 2 --loss 10% --receivers 3 --generations 50": {
		"group.outage.kind":          "bound",
		"group.estimate.generations": 50.0,
	},
	"predict --k 4 --field 3 --loss 10% --receivers 3": {
		"group.outage.kind": "bound",
		"group.estimate":    "absent",
	},
	"plan --k 1 --code rs --loss 50% --outage 0.001": {
		"omega":        9.0,
		"failure":      1.0 / 1024,
		"failure_kind": "exact",
	},
	"plan --k 1 --code rs --loss 50% --outage 0.001 --size 2880 --slot 1s": {
		"omega":       10.0,
		"generations": 2.0,
		"seconds":     22.0,
	},
	"plan --k 1 --code rs --loss 50% --outage 0.001 --receivers 4": {
		"omega": 11.0,
	},
	"plan --k 9 --loss 0": {
		"omega": 0.0,
		"flags": "--one-way --k 9 --omega 0 --field 256 --code systematic",
	},
	"plan --k 9 --field 3 --loss gemodel_1%_9% --size 1M": {
		"flags":        "",
		"failure_kind": "bound",
	},
	"plan --k 60 --field 2 --code nonsystematic --loss 10%": {
		"useful_omega.from": 4.0,
		"useful_omega.to":   19.0,
	},
	"simulate --k 5 --loss 0;1 --generations 9": {
		"simulated.outage.value":     1.0,
		"each_receiver.0.decoded.0":  9.0,
		"group.predicted.outage.low": 1.0,
	},
	"simulate --k 5 --loss 0 --generations 1 --code rs": {
		"simulated.mean_transmissions.value": 5.0,
	},
	"lte --k 10 --omega 0 --code rs --slot 1ms --field 256": {
		"curve":            "approximation",
		"points.0.mean_ms": 10.0,
	},
}

func TestAnalysisAnswers(t *testing.T) {
	for line, want := range answers {
		out, errs, status := analyse(t, line+" --json")
		var answer any
		if err := json.Unmarshal([]byte(out), &answer); err != nil || status != 0 {
			t.Fatalf("%s: status %d, %v\n%s", line, status, err, errs)
		}
		for path, value := range want {
			if got := lookUp(answer, path); !matches(got, value) {
				t.Errorf("%s: %s is %v, want %v", line, path, got, value)
			}
		}

		out, _, _ = analyse(t, line+" --csv")
		rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
		if err != nil || len(rows) < 2 || strings.Contains(out, "NaN") {
			t.Errorf("%s --csv: %v\n%s", line, err, out)
		}

		out, _, _ = analyse(t, line)
		for row := range strings.Lines(out) {
			// A row has 80 columns and a newline. Only a command, which is for copying, may have more.
			tooWide := len(row) > 81 && !strings.HasPrefix(row, "rlnc-tx")
			if tooWide || strings.Contains(row, "NaN") {
				t.Errorf("%s prints %q", line, row)
			}
		}
	}
}

func TestAnalysisOfFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "input")
	burstyTrace := strings.Repeat(strings.Repeat("0", 90)+"1111111111\n", 20)
	for _, c := range []struct{ line, prefix, content, want string }{
		{"predict --k 10 --distribution --loss", "trace:", burstyTrace, "fitted as loss gemodel 1.111% 10%"},
		{"simulate --k 2 --omega 2 --code rs --generations 8 --loss", "trace:", "01", "3.50 (2.00 to 4.00)"},
		{"lte --curve", "", "\xef\xbb\xbfSINR;BLER\r\n8,5;0,1\r\n", "34.82"},
	} {
		if err := os.WriteFile(path, []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if out, errs, _ := analyse(t, c.line, c.prefix+path); !strings.Contains(out, c.want) {
			t.Errorf("%s: want %q in\n%s%s", c.line, c.want, out, errs)
		}
	}
}

func TestAnalysisRefusals(t *testing.T) {
	for _, c := range []struct {
		line, want string
		status     int
	}{
		{"predict", "--loss SPEC is required", 2},
		{"predict --loss 10", "write 10%", 2},
		{"predict --loss 1% --k 5000", "from 1 to 4096", 2},
		{"predict --loss 1% --field 6", "prime power", 2},
		{"predict --loss 1% --omega 65500", "add up to", 2},
		{"predict --loss 1% --json --csv", "give one", 2},
		{"predict --loss 1% --slot 1ms --rate 1gbit", "give one", 2},
		{"predict --loss 1%;2% --receivers 3", "multiple of 2", 2},
		{"predict --loss 1% --receivers 1000000", "from 1 to 10000", 2},
		{"plan --loss 1% --outage 0", "above 0", 2},
		{"plan --loss 1% --outage 1e-300", "too small", 2},
		{"plan --loss 100%", "out of reach", 1},
		{"plan --loss 50% --code rs", "lower --k", 1},
		{"simulate --loss 1% --field 3", "256", 2},
		{"simulate --loss 1% --code rs --omega 129", "at most 128", 2},
		{"lte --curve absent.csv", "absent.csv", 2},
	} {
		out, errs, status := analyse(t, c.line)
		if status != c.status || out != "" || strings.Count(errs, "\n") != 1 || !strings.Contains(errs, c.want) {
			t.Errorf("%s: status %d, %q", c.line, status, errs)
		}
	}
}
