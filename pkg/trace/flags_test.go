package trace

import (
	"strings"
	"testing"
)

var (
	// savedFlags holds 0110 in the forms that editors and spreadsheets give it.
	savedFlags = []string{
		"0110",
		"01\n10\n",
		"0 1 1 0",
		"0,1,1,0\n",
		"0;1;1;0",
		"0\r\n1\r\n\r\n1\r\n0",
		"0.0\n1.0\n1.0\n0.0",
		"\xff\xfe0\x001\x001\x000\x00",
		"\xef\xbb\xbflost\n0\n1\n1\n0",
		"# office\nWi-Fi, 2nd floor\n\n0110",
		"seq,lost\n1,0\n2,1\n3,1\n4,0",
		"Run 7\ntime;Lost\n0,5;0\n1,0;1,0\n1,5;1\n2,0;0",
		"lost\nFALSE\nTRUE\nTRUE\nFALSE",
		"host,lost\nalpha,0\nalpha,1\nalpha,1\nalpha,0",
		"0,\n1,\n1,\n0,",
		"01,1\n0",
		"is_lost\n0\n1\n1\n0",
		"Received in the office (1 = lost)\n0\n1\n1\n0",
		"Second floor at noon\n0\n1\n1\n0",
		"2024 survey\n0110",
		"lost,note\n0,fine\n1,Request timed out.\n1,\n0,",
		"0.000e+00\n1.000e+00\n1E+00\n0",
		"Packet loss\nlost\n0110",
		"Packet loss\n0 1 1 0",
		"host;lost\nalpha;0\nalpha;1\nalpha;1\nalpha;0",
	}

	// unclearFlags maps each trace that must be refused to a part of the error.
	unclearFlags = map[string]string{
		"":                                  "no packets",
		"lost\n":                            "no packets",
		"0\n1\n0\n2\n1":                     `line 4: "2" is not 0 or 1`,
		"0,1\n1,1\n0,0":                     "2 columns of 0 and 1",
		"0 1\n1 1\n0":                       "2 columns of 0 and 1",
		"0;1;0\n1;1;0\n0;0;1":               "3 columns of 0 and 1",
		"rx\n1\n0":                          "1 means delivered",
		"rx\n1011":                          "1 means delivered",
		"seq,rx\n1,1\n2,0\n3,1":             `"rx" holds only 0 and 1`,
		"1,0\n2,1\n3,0\n4,0":                "column 2 holds only 0 and 1",
		"not_lost\n1\n0":                    "1 means delivered",
		"a,b\n0,1\n1,1":                     "line 1: none of the 2 columns",
		"Key: 1 = received, 0 = lost\n1\n0": "1 means delivered",
		"foo\n1\n0":                         "does not say whether",
		"link state\n1\n0":                  "does not say whether",
		"lost\n4\n9\n17\n30":                "numbers of lost packets",
		"0l10\n0110":                        "line 1",
		"0,0\n1,0\n1,0":                     "decimal comma",
		"received\n1\n0":                    "1 means delivered",
		"seq,x\n0,1\n1,1":                   `"x" holds only 0 and 1`,
		"seq,lost\n0,1\n1,\n":               "line 3",
		"seq,lost\n0,1\n1,10":               "line 3",
		"0110\nsecond run\n01":              "line 2",
		"lost\nabout 1\n0":                  "line 2",
		"#N/A\n0\n1":                        "line 1",
		"NaN\n0\n1":                         "line 1",
		"0\n0.5":                            "line 2",
		"lost\n\"\"\n0":                     "line 2",
		"0,,1,0":                            "line 1",
	}
)

func TestFlagsReadTheSameHoweverSaved(t *testing.T) {
	for _, content := range savedFlags {
		wantTrace(t, content, Options{}, "0110")
	}
}

func TestUnclearFlagsAreRefused(t *testing.T) {
	for content, want := range unclearFlags {
		wantRefusal(t, content, want)
	}
}

func TestWideRowsAreOneTrace(t *testing.T) {
	wantTrace(t, strings.Repeat("0 0 0 1 0 0 0 0\n", 20), Options{}, strings.Repeat("00010000", 20))
}

func TestRecordingLongerThanTheHead(t *testing.T) {
	recording := "# 1 = lost\n# rx\n" + strings.Repeat("0\n0\n1\n", headLines) + "# the end\n"
	wantTrace(t, recording, Options{}, strings.Repeat("001", headLines))
	wantRefusal(t, recording+"2\n", `line 6004: "2" is not 0 or 1`)
}
