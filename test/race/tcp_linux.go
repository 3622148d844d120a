package main

import (
	"path/filepath"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/pkg/units"
)

const (
	tcpPort = "9000"
	// tcpBlock is how many bytes socat copies at once. Its default of 8 KiB would make TCP look slow.
	tcpBlock = "1048576"
)

// besideTCP is the case in which multicast has no advantage: one receiver, no
// loss and no limit on the link. It shows what coding, checking and hashing cost.
func besideTCP() []comparison {
	return []comparison{
		{scenario{receivers: 1, size: 2 * units.GiB}, []tool{rlncast("rlncast"), tcpCopy()}},
	}
}

// tcpCopy sends the file to the first receiver over one connection, and checks nothing.
func tcpCopy() tool {
	socat := func(from, to string) []string { return []string{"socat", "-u", "-b", tcpBlock, from, to} }
	return tool{
		name: "TCP",
		sender: func(_ scenario, l *lan.LAN, file string) []string {
			return socat("OPEN:"+file, "TCP:"+l.Receivers[0].IPv4.String()+":"+tcpPort)
		},
		receiver: func(_ int, _ *lan.Host, dir string) []string {
			return socat("TCP-LISTEN:"+tcpPort, "CREATE:"+filepath.Join(dir, fileName))
		},
	}
}
