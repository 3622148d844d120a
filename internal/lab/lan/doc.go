// Package lan builds an isolated Ethernet on Linux: a sender and any number of
// receivers on a bridge, each in a network namespace of its own. Further segments
// may lie behind a host, which then can be a relay, a router or a NAT.
//
// Nothing sent inside can leave the machine. The namespaces have no names: the
// process holds them by descriptor, so the kernel removes them, and kills the
// commands started in them, however the process ends. The package speaks netlink
// and needs no tools. It needs root, or root of a user namespace that owns the
// process's network namespace.
//
// A command started on a host still sees the machine's /sys/class/net. Netlink,
// /proc/net and /proc/sys/net describe the host.
package lan
