package rx

import "testing"

func TestParsePeer(t *testing.T) {
	const usual = 7668
	for text, want := range map[string]Peer{
		"hq":                  {"hq", usual},
		"HQ-1.example.org:99": {"HQ-1.example.org", 99},
		"compose_tx_1":        {"compose_tx_1", usual},
		"10.0.0.1":            {"10.0.0.1", usual},
		"10.0.0.1:65535":      {"10.0.0.1", 65535},
		"fd00::1":             {"fd00::1", usual},
		"fd00::1:99":          {"fd00::1:99", usual},
		"[fd00::1]":           {"fd00::1", usual},
		"[fe80::1%eth0]:99":   {"fe80::1%eth0", 99},
	} {
		if got, err := ParsePeer(text, usual); got != want || err != nil {
			t.Errorf("%q gives %+v and %v, want %+v", text, got, err, want)
		}
	}

	for _, text := range []string{
		"", ":99", "hq:", "hq:0", "hq:65536", "hq:-1", "hq:http", "10.0.0", "10.0.0.256", "10.0.0.0/8",
		"udp://hq", "root@hq", "hq one", "a,b", "[fd00::1", "fd00:::1", "[]",
	} {
		if got, err := ParsePeer(text, usual); err == nil {
			t.Errorf("%q gives %+v, want an error", text, got)
		}
	}
}
