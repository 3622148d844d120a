// Package daemon is what rlnc-tx and rlnc-rx have in common: the flags for the
// network, the key and the outputs, and the log, reports and metrics behind them.
package daemon

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/sys/defaults"
)

// StandardStream stands for standard input or output where a flag or an argument takes a path.
const StandardStream = "-"

// PortAdvice answers a user who looks for a flag that sets the port.
const PortAdvice = "the port is part of --group ADDR:PORT"

// Options are the settings that both daemons take.
type Options struct {
	group     netip.AddrPort
	iface     string
	socket    rlncast.SocketOptions
	seed      uint64
	keyFile   string
	report    string
	metrics   string
	logFormat string
	quiet     bool
	verbose   bool
}

// NewOptions returns the defaults.
func NewOptions() *Options {
	return &Options{group: defaults.Group, seed: rand.Uint64(), logFormat: "text"}
}

// Everyday returns the flags that say where the packets go.
func (o *Options) Everyday() []cli.Flag {
	return []cli.Flag{
		cli.Value(&o.group, "group", "ADDR:PORT", "multicast group, IPv4 or IPv6, or one receiver's own address", ParseGroup),
		cli.String(&o.iface, "iface", "NAME", "network interface, by name or address").Default("by the routes"),
	}
}

// KeyFile returns the flag --key-file.
func (o *Options) KeyFile() cli.Flag {
	return cli.String(&o.keyFile, "key-file", "FILE", "encrypt and authenticate with this shared key, from rlnc-tx --make-key")
}

// Socket returns the flags that choose how the socket is driven.
func (o *Options) Socket() []cli.Flag {
	return []cli.Flag{
		cli.Bool(&o.socket.NoOffload, "no-offload", "pass each datagram through the kernel on its own, as loss experiments need"),
		cli.Bool(&o.socket.Portable, "portable-io", "use the slower socket code of systems other than Linux"),
	}
}

// Seed returns the flag --seed. Usage says what it seeds.
func (o *Options) Seed(usage string) cli.Flag {
	return cli.Uint64(&o.seed, "seed", usage).Default("random")
}

// Output returns the flags for reports, metrics and logs.
func (o *Options) Output() cli.Group {
	return cli.Group{Title: "Output", Advanced: true, Flags: []cli.Flag{
		cli.String(&o.report, "report", "FILE", "append one JSON line for each transfer, complete or not; - is standard output"),
		cli.Value(&o.metrics, "metrics", "ADDR:PORT", "serve Prometheus metrics at /metrics", parseListener),
		cli.Choice(&o.logFormat, "log-format", "form of the log on standard error", "text", "json"),
		cli.Bool(&o.quiet, "quiet", "print only warnings and failures"),
		cli.Bool(&o.verbose, "verbose", "log details too"),
	}}
}

// ParseGroup reads an IP address and a port, which may be left out.
func ParseGroup(s string) (netip.AddrPort, error) {
	s = strings.TrimSpace(s)
	group, err := netip.ParseAddrPort(s)
	if addr, bare := netip.ParseAddr(strings.Trim(s, "[]")); bare == nil {
		group = netip.AddrPortFrom(addr, defaults.Group.Port())
		err = nil
	}
	if err != nil || group.Port() == 0 {
		return group, errors.New("not an IP address and port; write it like 239.255.1.2:7667 or [ff15::1]:7667")
	}
	return netip.AddrPortFrom(group.Addr().Unmap(), group.Port()), nil
}

func parseListener(s string) (string, error) {
	_, port, err := net.SplitHostPort(s)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	if err != nil {
		return "", errors.New("write it like 127.0.0.1:9667, or :9667 for every interface")
	}
	return s, nil
}

// ReportsToStdout reports whether --report asks for standard output.
func (o *Options) ReportsToStdout() bool { return o.report == StandardStream }
