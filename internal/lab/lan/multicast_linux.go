package lan

import (
	"fmt"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// DropMulticast says whether the switch keeps multicast from the host. What it drops
// takes up none of the port's rate. Broadcasts, and the host's own multicast, still pass.
func (h *Host) DropMulticast(drop bool) error {
	flood := []byte{1}
	if drop {
		flood = []byte{0}
	}

	// This is `bridge link set dev PORT mcast_flood off`, for which the netlink package has no call.
	port := nl.NewIfInfomsg(unix.AF_BRIDGE)
	port.Index = int32(h.port.Attrs().Index)
	settings := nl.NewRtAttr(unix.IFLA_PROTINFO|unix.NLA_F_NESTED, nil)
	settings.AddRtAttr(unix.IFLA_BRPORT_MCAST_FLOOD, flood)
	request := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK)
	request.AddData(port)
	request.AddData(settings)

	err := h.lan.Switch.Do(func() error {
		_, err := request.Execute(unix.NETLINK_ROUTE, 0)
		return err
	})
	if err != nil {
		return fmt.Errorf("setting the multicast flooding of %s: %w", h.Port, err)
	}
	return nil
}
