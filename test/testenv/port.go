package testenv

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"testing"
)

// These ports lie below the range from which systems choose a port for a socket that
// names none, so no such socket can take one before the test's program does.
const (
	firstPort = 20_000
	portPairs = 6000
	// portTries is far more than it takes, unless nearly all of the ports are in use.
	portTries = 1000
)

// FreeAddress returns a UDP address on 127.0.0.1 that no other test uses until this one
// ends. The same holds for the next port, which a sender takes for reports.
func FreeAddress(t testing.TB) netip.AddrPort {
	t.Helper()
	for range portTries {
		port := firstPort + 2*rand.IntN(portPairs)
		address := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(port))

		// The TCP port of the same number is a lock that the tests of other packages see too.
		lock, err := net.Listen("tcp4", address.String())
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = lock.Close() })

		if conn, err := net.ListenPacket("udp4", address.String()); err == nil {
			Must(t, conn.Close())
			return address
		}
	}
	t.Fatal("no port is free")
	return netip.AddrPort{}
}
