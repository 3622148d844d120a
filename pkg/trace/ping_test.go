package trace

import (
	"strings"
	"testing"
)

const macPing = `PING example.test (10.0.0.1): 56 data bytes
Request timeout for icmp_seq 0
Request timeout for icmp_seq 1
12:00:02.100000 64 bytes from 10.0.0.1: icmp_seq=1 ttl=64 time=1100.1 ms
12:00:02.200000 64 bytes from 10.0.0.1: icmp_seq=2 ttl=64 time=3.1 ms
12:00:02.300000 64 bytes from 10.0.0.1: icmp_seq=2 ttl=64 time=4.1 ms (DUP!)
92 bytes from 10.0.0.254: Destination Host Unreachable
Vr HL TOS  Len   ID Flg  off TTL Pro  cks      Src      Dst
 4  5  00 5400 1c2d   0 0000  3f  01 4b7a 10.0.0.2  10.0.0.1

ping: sendto: No route to host
Request timeout for icmp_seq 3
12:00:04.000000 64 bytes from 10.0.0.1: icmp_seq=4 ttl=64 time=3.1 ms
^C
--- example.test ping statistics ---
6 packets transmitted, 3 packets received, +1 duplicates, 50.0% packet loss
round-trip min/avg/max/stddev = 3.1/277.6/1100.1/474.9 ms
`

const windowsPing = `C:\Users\admin>ping -n 6 example.test

Pinging example.test [10.0.0.1] with 32 bytes of data:
Request timed out.
Reply from 10.0.0.1: bytes=32 time<1ms TTL=128
Reply from 10.0.0.1: bytes=32 time=12ms TTL=128
Reply from 10.0.0.2: Destination host unreachable.
Reply from 10.0.0.1: bytes=32 time=3ms TTL=128
PING: transmit failed. General failure.

Ping statistics for 10.0.0.1:
    Packets: Sent = 6, Received = 4, Lost = 2 (33% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 12ms, Average = 5ms

C:\Users\admin>
`

// germanPing is in the console's code page.
const germanPing = "Ping wird ausgef\x81hrt f\x81r 10.0.0.1 mit 32 Bytes Daten:\r\n" +
	"Zeit\x81berschreitung der Anforderung.\r\n" +
	"Antwort von 10.0.0.1: Bytes=32 Zeit<1ms TTL=128\r\n" +
	"Antwort von 10.0.0.1: Bytes=32 Zeit=2ms TTL=128\r\n" +
	"Antwort von 10.0.0.2: Zielhost nicht erreichbar.\r\n" +
	"Antwort von 10.0.0.1: Bytes=32 Zeit=2ms TTL=128\r\n" +
	"Zeit\x81berschreitung der Anforderung.\r\n\r\n" +
	"Ping-Statistik f\x81r 10.0.0.1:\r\n" +
	"    Pakete: Gesendet = 6, Empfangen = 4, Verloren = 2\r\n" +
	"    (33% Verlust),\r\n"

const (
	linuxHeader = "PING 10.0.0.1 (10.0.0.1) 56(84) bytes of data.\n"
	linuxReply  = "64 bytes from 10.0.0.1: icmp_seq=%d ttl=64 time=0.1 ms\n"
)

// The fixtures are real output, from a host that dropped or rejected the requests with the
// numbers 0, 1, 2, 5, 6, 8, 11 and 12.
func TestRealPings(t *testing.T) {
	for _, name := range []string{"ping-iputils.txt", "ping-iputils-DO.txt", "ping-iputils-6.txt"} {
		wantTrace(t, fixture(t, name), Options{}, "110011010011")
	}
	wantTrace(t, fixture(t, "ping-busybox.txt"), Options{}, "1110011010011")
	wantRefusal(t, fixture(t, "ping-quiet.txt"), "without -q")
	wantRefusal(t, fixture(t, "ping-flood.txt"), "without -q and -f")

	broadcast := fixture(t, "ping-bcast.txt")
	wantRefusal(t, broadcast, `#2 is the ping from line 2 on, answered by "10.77.0.11"`)
	wantTrace(t, broadcast, Options{Flow: 2}, "1101")
}

func TestPingsOfOtherSystems(t *testing.T) {
	ipv6 := strings.NewReplacer("10.0.0.1: bytes=32", "fe80::1%12:", "10.0.0.1", "fe80::1%12", " TTL=128", " ")
	french := strings.NewReplacer("Pinging", "Envoi d'une requête 'ping' sur", "with 32 bytes of data:", "avec 32 octets de données :",
		"Request timed out", "Délai d'attente de la demande dépassé", "time=12ms", "temps=12 ms", "Sent", "envoyés")
	for _, content := range []string{
		macPing,
		strings.NewReplacer("PING example.test (10.0.0.1): 56 data bytes", "PING6(56=40+8+8 bytes) ::2 --> ::1",
			"10.0.0.1: ", "::1, ", "ttl", "hlim").Replace(macPing),
		windowsPing,
		ipv6.Replace(windowsPing),
		french.Replace(windowsPing),
		germanPing,
	} {
		wantTrace(t, content, Options{}, "100101")
		wantTrace(t, strings.ReplaceAll(content, " ", "\u00a0"), Options{}, "100101")
		wantTrace(t, strings.ReplaceAll("\n"+content, "\n", "\n2026-01-02 03:04:05 - "), Options{}, "100101")
	}
}

func TestPartsOfPings(t *testing.T) {
	windows, _, _ := strings.Cut(windowsPing, "Ping statistics")
	interim := "Ping statistics for 10.0.0.1:\n Packets: Sent = 6, Received = 4, Lost = 2 (33% loss),\nControl-Break\n"
	for content, want := range map[string]string{
		numbered(linuxReply, 7, 8) + numbered(linuxReply, 10, 10):                           "0010",
		linuxHeader + numbered(linuxReply, 3, 4):                                            "1100",
		linuxHeader + numbered(linuxReply, 1, 2) + "64 bytes from 10.0.0.1: icmp_seq=3":     "00",
		linuxHeader + "--- a ping statistics ---\n3 packets transmitted, 0 received, 100%":  "111",
		numbered(linuxReply, 2, 2) + "3 packets transmitted, 1 received, 66% packet loss\n": "101",
		windows: "100101",
		windows + interim + "Request timed out.\n": "1001011",
	} {
		wantTrace(t, content, Options{}, want)
	}

	german, _, _ := strings.Cut(germanPing, "Ping-Statistik")
	wantRefusal(t, german, "line 2")
	wantRefusal(t, strings.Replace(windowsPing, "Sent = 6", "Sent = 60", 1), "sent 60 requests")
	wantRefusal(t, windowsPing+windowsPing, "2 flows")
	wantRefusal(t, macPing+macPing, "2 flows")
	wantRefusal(t, strings.Repeat(numbered(linuxReply, 1, 50), 2), "started again")
	wantRefusal(t, linuxHeader, "neither replies nor")
}

func TestPingWrapsDuringALongOutage(t *testing.T) {
	content := linuxHeader + numbered(linuxReply, 1, 2) + numbered(linuxReply, 40_000, 40_001) + numbered(linuxReply, 9, 10) +
		"65548 packets transmitted, 6 received, 99% packet loss\n"
	wantTrace(t, content, Options{}, "00"+ones(39_997)+"00"+ones(25_543)+"0011")
	wantRefusal(t, strings.Replace(content, "65548", "165548", 1), "with -O")
}
