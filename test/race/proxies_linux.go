package main

import (
	"slices"

	"github.com/rlncast/rlncast/internal/lab/lan"
)

// These are the roles of the chain's hosts in between. The server proxy tunnels the
// first hop's multicast over the second hop, and the client proxy multicasts it on the third.
const (
	serverProxyHost = 0
	clientProxyHost = 1
)

// uftpThroughProxies is UFTP across the chain. proxyList is a file that names the client proxy.
func uftpThroughProxies(proxyList string) tool {
	plain := uftp()
	t := plain
	t.name = "UFTP, uftpproxyd"
	t.forwarders = lastHost
	t.sender = func(s scenario, l *lan.LAN, file string) []string {
		command := plain.sender(s, l, file)
		command[slices.Index(command, "-H")+1] = uftpID(lastHost)
		return slices.Insert(command, 1, "-j", proxyList)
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
