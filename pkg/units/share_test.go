package units

import (
	"strings"
	"testing"
)

func TestParseShare(t *testing.T) {
	for text, want := range map[string]string{"5%": "5%", "7 %": "7%", "0.05": "5%", "0": "0%", "100%": "100%", ".5%": "0.5%"} {
		if got, err := ParseShare(text); err != nil || got.String() != want {
			t.Errorf("%q gives %v and %v, want %s", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"5": "as in 5%", "1": "as in 1%", "101%": "0 to 100%", "-5%": "0 to 100%", "": "0 to 100%", "5,5%": "0 to 100%", "NaN": "0 to 100%",
	} {
		if _, err := ParseShare(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want an error that says %q", text, err, want)
		}
	}
}
