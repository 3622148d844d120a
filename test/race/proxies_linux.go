package main

import (
	"strconv"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/units"
)

// These are the roles of the chain's hosts in between. The server proxy tunnels the
// first hop's multicast over the second hop, and the client proxy multicasts it on the third.
const (
	serverProxyHost = 0
	clientProxyHost = 1
)

// proxiedRatePerMille is the share of a link's room for datagrams that UFTP is told to use.
const proxiedRatePerMille = 993

// uftpThroughProxies is UFTP across the chain, with the fastest settings that were found. Its proxies
// forward packets, and leave repairs to the sender. proxyList is a file that names the client proxy.
func uftpThroughProxies(proxyList string) tool {
	plain := uftp()
	t := plain
	t.name = "UFTP, uftpproxyd"
	t.forwarders = lastHost
	t.sender = func(s scenario, l *lan.LAN, file string) []string {
		rate := s.link * datagramBytes / frameBytes / 1000 * proxiedRatePerMille
		return []string{
			"uftp",
			"-H", uftpID(lastHost),
			"-j", proxyList,
			"-I", l.Sender.IPv4.String(),
			"-R", strconv.FormatUint(uint64(rate/units.Kbit), 10),
			"-b", "1448", // A block of this many bytes fills a frame.
			"-B", socketBuffer,
			"-r", "0.001:0.001:1", // UFTP allows no shorter round trip, and each of its many passes waits for some.
			"-s", "50",
			file,
		}
	}
	t.receiver = func(number int, h *lan.Host, dir string) []string {
		proxy := []string{"uftpproxyd", "-d", "-U", uftpID(number), "-I", h.IPv4.String(), "-B", socketBuffer}
		switch number {
		case serverProxyHost:
			return append(proxy, "-s", secondAddress.String())
		case clientProxyHost:
			return append(proxy, "-c", "-O", lan.Downlink)
		}
		return plain.receiver(number, h, dir)
	}
	return t
}
