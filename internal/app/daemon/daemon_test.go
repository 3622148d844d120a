package daemon

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"go.uber.org/zap"
)

const awkward = "a b\n\x1b[2J\u009b\x7f\u202e"

func TestTextLog(t *testing.T) {
	var out strings.Builder
	log := NewOptions().logger(&out, true).With(zap.Int("n", 1))
	log.Debug("hidden")
	log.Warn(awkward, zap.String("name", "two words"), zap.String("bell", "\a"))
	_, got, _ := strings.Cut(out.String(), " ")
	if want := `WARN a b\n\x1b[2J\u009b\u007f\u202e n=1 name="two words" bell=\a` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestJSONLogIsSafeAndExact(t *testing.T) {
	var out strings.Builder
	(&Options{logFormat: "json"}).logger(&out, false).Info("hello", zap.String("name", awkward))
	line := strings.TrimSuffix(out.String(), "\n")
	var entry struct{ Name string }
	if err := json.Unmarshal([]byte(line), &entry); err != nil || entry.Name != awkward || strings.ContainsFunc(line, unicode.IsControl) {
		t.Errorf("%q: %v", line, err)
	}
}

var groups = map[string]string{
	"239.1.2.3:9": "239.1.2.3:9", "239.1.2.3": "239.1.2.3:7667", "[ff15::1]:9": "[ff15::1]:9", "ff15::1": "[ff15::1]:7667",
	"[ff02::1%lan0]": "[ff02::1%lan0]:7667", "[::ffff:127.0.0.1]:9": "127.0.0.1:9",
	"": "", ":9": "", "239.1.2.3:0": "", "239.1.2:9": "", "host:9": "",
}

func TestParseGroup(t *testing.T) {
	for text, want := range groups {
		if got, err := ParseGroup(text); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseGroup(f *testing.F) {
	for text := range groups {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if group, err := ParseGroup(text); err == nil && (!group.IsValid() || group.Port() == 0 || group.Addr().Is4In6()) {
			t.Errorf("%q gave %v", text, group)
		}
	})
}
