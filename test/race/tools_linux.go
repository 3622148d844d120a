package main

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	// These are files in the benchmark's folder.
	fileName   = "payload"
	keyName    = "key"
	reportName = "report"

	// socketBuffer is the 4 MiB that the other tools are told to ask for, so
	// that they do not lose packets in their own sockets.
	socketBuffer = "4194304"

	// udpcastControlBytes is above the size of udpcast's control packets, and below that of its data.
	udpcastControlBytes = 1000

	// uftpUnshapedRate is the rate that UFTP is told when the link has none.
	uftpUnshapedRate = 2 * units.Gbit
	// uftpLinkPercent is the share of a shaped link that UFTP is told to use, which leaves room for headers.
	uftpLinkPercent = 95
)

// tool is a way to put a file on the receivers.
type tool struct {
	name string
	// These return the command lines of the sender and of one receiver. A forwarder's may be empty.
	sender   func(s scenario, l *lan.LAN, file string) []string
	receiver func(number int, h *lan.Host, dir string) []string
	// forwarders is how many of the first receiving hosts only pass packets on, and get no copy.
	forwarders int
	// daemon says that receivers keep running, and are done when the file has its name.
	daemon bool
	// reports says that the sender writes a report as it exits, and so is left to end by itself.
	reports bool
	// losslessBytes is the size of the largest packets that the network never loses.
	losslessBytes int
}

func rlncast(name string, flags ...string) tool {
	return tool{
		name: name,
		sender: func(s scenario, _ *lan.LAN, file string) []string {
			command := []string{"rlnc-tx", "--iface", lan.Link, "--receivers", strconv.Itoa(s.receivers), file}
			command = append(command, flags...)
			if s.link > 0 {
				command = append(command, "--rate", fmt.Sprintf("%dbit", uint64(s.link)))
			}
			return command
		},
		receiver: func(_ int, _ *lan.Host, dir string) []string {
			return append([]string{"rlnc-rx", "--iface", lan.Link, "--once", "--overwrite", "--out", dir}, flags...)
		},
	}
}

// withSenderFlags returns a tool whose sender has more flags.
func withSenderFlags(t tool, flags ...string) tool {
	plain := t.sender
	t.sender = func(s scenario, l *lan.LAN, file string) []string { return append(plain(s, l, file), flags...) }
	return t
}

// withReceiverFlags returns a tool that gives more flags to the receivers that are picked by their numbers.
func withReceiverFlags(t tool, picked func(number int) bool, flags ...string) tool {
	plain := t.receiver
	t.receiver = func(number int, h *lan.Host, dir string) []string {
		if !picked(number) {
			return plain(number, h, dir)
		}
		return append(plain(number, h, dir), flags...)
	}
	return t
}

// reporting returns rlncast with a sender that writes its report in the benchmark's folder.
func reporting(t tool, dir string) tool {
	t.reports = true
	return withSenderFlags(t, "--report", filepath.Join(dir, reportName))
}

// udpcast does not survive a lost handshake, so its small packets are never lost.
func udpcast(name string, flags ...string) tool {
	return tool{
		name:          name,
		losslessBytes: udpcastControlBytes,
		sender: func(s scenario, _ *lan.LAN, file string) []string {
			return append([]string{
				"udp-sender",
				"--file", file,
				"--interface", lan.Link,
				"--min-receivers", strconv.Itoa(s.receivers),
				"--full-duplex",
				"--nokbd",
			}, flags...)
		},
		receiver: func(_ int, _ *lan.Host, dir string) []string {
			return []string{
				"udp-receiver",
				"--file", filepath.Join(dir, fileName),
				"--interface", lan.Link,
				"--rcvbuf", socketBuffer,
				"--exit-wait", "0",
				"--nosync",
				"--nokbd",
			}
		},
	}
}

// uftpID is the name that UFTP has for a receiving host.
func uftpID(number int) string { return fmt.Sprintf("0x%08x", number+1) }

// uftp is told its receivers, a short round trip and a rate just below the
// link's, so that it neither waits nor overruns the link.
func uftp() tool {
	return tool{
		name:   "UFTP",
		daemon: true,
		sender: func(s scenario, l *lan.LAN, file string) []string {
			ids := make([]string, s.receivers)
			for i := range ids {
				ids[i] = uftpID(i)
			}
			rate := uftpUnshapedRate
			if s.link > 0 {
				rate = s.link / 100 * uftpLinkPercent
			}
			return []string{
				"uftp",
				"-H", strings.Join(ids, ","),
				"-I", l.Sender.IPv4.String(),
				"-R", strconv.FormatUint(uint64(rate/units.Kbit), 10),
				"-b", "1400", // This is the size of a block, in bytes.
				"-B", socketBuffer,
				"-r", "0.01:0.01:1", // These are the first, least and greatest round trips, in seconds.
				"-s", "50", // This is the robustness factor, which sets how often a message is tried.
				file,
			}
		},
		receiver: func(number int, h *lan.Host, dir string) []string {
			return []string{
				"uftpd",
				"-D", dir,
				"-U", uftpID(number),
				"-I", h.IPv4.String(),
				"-B", socketBuffer,
				"-t", // The file has a temporary name until it is complete.
				"-d", // The daemon stays in the foreground.
			}
		},
	}
}
