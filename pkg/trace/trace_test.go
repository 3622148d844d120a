package trace

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// digits writes a trace as a 0 or 1 for each packet.
func digits(lost []bool) string {
	var b strings.Builder
	for _, isLost := range lost {
		if isLost {
			b.WriteByte('1')
		} else {
			b.WriteByte('0')
		}
	}
	return b.String()
}

func wantTrace(t *testing.T, content string, options Options, want string) {
	t.Helper()
	lost, err := Read(strings.NewReader(content), options)
	if got := digits(lost); err != nil || got != want {
		t.Errorf("%.200q:\n got %.200s (%d), %v\nwant %.200s (%d)", content, got, len(got), err, want, len(want))
	}
}

func wantRefusal(t *testing.T, content, want string) {
	t.Helper()
	lost, err := Read(strings.NewReader(content), Options{})
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.200q:\n got %.50s, %v\nwant an error with %q", content, digits(lost), err, want)
	}
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// numbered formats a line for each number from first to last.
func numbered(format string, first, last int) string {
	var b strings.Builder
	for n := first; n <= last; n++ {
		fmt.Fprintf(&b, format, n)
	}
	return b.String()
}

func zeros(n int) string { return strings.Repeat("0", n) }
func ones(n int) string  { return strings.Repeat("1", n) }

func TestGzip(t *testing.T) {
	for content, want := range map[string]string{"0\n1\n": "01", fixture(t, "iperf3-32.pcap"): everySeventh(30)} {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		if _, err := w.Write([]byte(content)); err != nil {
			t.Fatal(err)
		}
		w.Close()
		wantTrace(t, zipped.String(), Options{}, want)
	}
}

func TestBinaryFileIsRefused(t *testing.T) {
	wantRefusal(t, "\x7fELF\x02\x01\x01\x00", "pcap")
	wantRefusal(t, strings.Repeat("0\n", 2*headLines)+"\x00", "not text")
}

func TestLengthIsLimited(t *testing.T) {
	wantRefusal(t, "9000000000 packets transmitted, 0 received, 100% packet loss", "limit")
}

func FuzzRead(f *testing.F) {
	names, _ := filepath.Glob("testdata/*.*")
	for _, name := range names {
		f.Add(fixture(f, filepath.Base(name)))
	}
	for _, content := range slices.Concat(savedFlags, savedLists, []string{macPing, windowsPing, germanPing}) {
		f.Add(content)
	}
	f.Add(pcapng(f, linkEthernet, ethernet(udp4(rtpPacket(1, 1))), ethernet(udp4(rtpPacket(1, 2)))))

	f.Fuzz(func(t *testing.T, content string) {
		lost, err := Read(strings.NewReader(content), Options{})
		if (err == nil) != (len(lost) > 0) {
			t.Fatalf("%d packets, %v", len(lost), err)
		}
		const longestToRewrite = 10_000
		if err == nil && len(lost) < longestToRewrite {
			wantTrace(t, digits(lost), Options{}, digits(lost))
		}
	})
}

// BenchmarkRecording reads the form that a receiver records.
func BenchmarkRecording(b *testing.B) {
	content := "# a recording\n" + strings.Repeat("0\n0\n0\n1\n", 1<<20)
	b.SetBytes(int64(len(content)))
	for b.Loop() {
		if _, err := Read(strings.NewReader(content), Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
