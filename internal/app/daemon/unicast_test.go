package daemon

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseUnicast(t *testing.T) {
	for text, want := range map[string]string{
		"None":                       "[]",
		"10.1.2.3/16, 192.0.2.7,":    "[10.1.0.0/16 192.0.2.7/32]",
		"0.0.0.0/0 2001:db8::1,::/0": "[0.0.0.0/0 2001:db8::1/128 ::/0]",
	} {
		if got, err := parseUnicast(text); err != nil || got == nil || fmt.Sprint(got) != want {
			t.Errorf("%q: got %v, %v; want %s", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		",":                   "is empty",
		"none,10.0.0.0/8":     "one or the other",
		"10.0.0.0/8,lab":      `"lab" is not a network`,
		"10.0.0.0/33":         "not a network",
		"fe80::1%eth0":        "not a network",
		"::ffff:10.0.0.0/104": "IPv4",
		"239.1.2.3":           "multicast",
		"0.0.0.0":             "0.0.0.0/0",
	} {
		if _, err := parseUnicast(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want a mention of %q", text, err, want)
		}
	}
}
