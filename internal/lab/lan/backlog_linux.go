package lan

import (
	"errors"
	"os"
	"runtime"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// maxSegments is the most datagrams that rlnc-tx sends in one batch with UDP_SEGMENT.
	maxSegments = 64
	// defaultBacklog is the kernel's default for net.core.netdev_max_backlog.
	defaultBacklog = 1000
)

// overflowsBacklog reports whether one segmented batch, copied to that many
// receivers, is more than the queue that all of a CPU's veths share.
func (c Config) overflowsBacklog(receivers int) bool {
	return !c.Offload && receivers*maxSegments > backlogLimit()
}

// backlogLimit returns how many packets a CPU's receive queue holds. The setting
// cannot be seen from every namespace, and is then taken to be the default.
func backlogLimit() int {
	text, err := os.ReadFile("/proc/sys/net/core/netdev_max_backlog")
	if err != nil {
		return defaultBacklog
	}
	limit, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		return defaultBacklog
	}
	return limit
}

// useOwnQueue makes the host receive through a queue of its own. A veth does so
// when it has GRO and its peer lacks TSO. The size of 1 stops GRO from merging
// datagrams, which would then be dropped together.
func (h *Host) useOwnQueue() error {
	return errors.Join(
		h.netlink.LinkSetGROMaxSize(h.link, 1),
		h.setFeature(h.device, unix.ETHTOOL_SGRO, 1),
		h.lan.Switch.setFeature(h.Port, unix.ETHTOOL_STSO, 0))
}

// ethtoolValue is the kernel's struct ethtool_value.
type ethtoolValue struct {
	command uint32
	value   uint32
}

// ethtoolRequest is the kernel's struct ifreq, with a pointer in its union.
type ethtoolRequest struct {
	name [unix.IFNAMSIZ]byte
	data *ethtoolValue
	_    [16]byte // the rest of the union
}

// setFeature turns a device's offload feature on or off, as `ethtool -K` does.
func (n *Namespace) setFeature(device string, command, value uint32) error {
	return n.Do(func() error {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer func() { _ = unix.Close(fd) }()

		request := ethtoolRequest{data: &ethtoolValue{command: command, value: value}}
		copy(request.name[:], device)
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
		runtime.KeepAlive(request.data)
		if errno != 0 {
			return os.NewSyscallError("ethtool", errno)
		}
		return nil
	})
}
