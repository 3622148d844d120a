package udp

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// From linux/rtnetlink.h.
const (
	sizeofTcMsg   = 20
	tcMsgIfindex  = 4 // offset of tcm_ifindex
	attrQdiscKind = 1 // TCA_KIND
)

// routeInterface returns the index of the interface that leads to an address,
// or 0 if none does.
func routeInterface(to netip.Addr) (index int) {
	dst := to.AsSlice()
	header := [unix.SizeofRtMsg]byte{unix.AF_INET6, byte(to.BitLen())}
	if to.Is4() {
		header[0] = unix.AF_INET
	}
	request := binary.NativeEndian.AppendUint16(header[:], uint16(unix.SizeofRtAttr+len(dst)))
	request = binary.NativeEndian.AppendUint16(request, unix.RTA_DST)
	err := askKernel(unix.RTM_GETROUTE, 0, append(request, dst...), func(reply []byte) {
		if oif := attribute(reply, unix.SizeofRtMsg, unix.RTA_OIF); len(oif) == 4 {
			index = int(binary.NativeEndian.Uint32(oif))
		}
	})
	if err != nil {
		// A sandbox may forbid netlink, but then no interface is listed either.
		return 0
	}
	return index
}

// hasQdisc reports whether an interface has a qdisc of that kind, at the root
// or below it.
func hasQdisc(index int, kind string) (found bool) {
	_ = askKernel(unix.RTM_GETQDISC, unix.NLM_F_DUMP, make([]byte, sizeofTcMsg), func(reply []byte) {
		name := bytes.TrimRight(attribute(reply, sizeofTcMsg, attrQdiscKind), "\x00")
		if string(name) == kind && int(binary.NativeEndian.Uint32(reply[tcMsgIfindex:])) == index {
			found = true
		}
	})
	return found
}

// askKernel sends one routing request and passes on the body of each reply.
// A refusal ends the replies. syscall.NetlinkRIB cannot send a request's body.
func askKernel(kind, flags uint16, body []byte, each func(reply []byte)) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(fd) }()
	request, err := binary.Append(nil, binary.NativeEndian, unix.NlMsghdr{
		Len: uint32(unix.SizeofNlMsghdr + len(body)), Type: kind, Flags: unix.NLM_F_REQUEST | flags,
	})
	if err != nil {
		return err
	}
	if _, err := unix.Write(fd, append(request, body...)); err != nil {
		return err
	}
	for buf := make([]byte, 1<<16); ; {
		n, err := unix.Read(fd, buf)
		if err != nil {
			return err
		}
		replies, err := syscall.ParseNetlinkMessage(buf[:n])
		if err != nil {
			return err
		}
		for _, m := range replies {
			if m.Header.Type == unix.NLMSG_DONE || m.Header.Type == unix.NLMSG_ERROR {
				return nil
			}
			each(m.Data)
			if m.Header.Flags&unix.NLM_F_MULTI == 0 {
				return nil
			}
		}
	}
}

// attribute returns the value of an attribute that follows a fixed header, or
// nil.
func attribute(reply []byte, header int, kind uint16) []byte {
	for at := header; at+unix.SizeofRtAttr <= len(reply); {
		size := int(binary.NativeEndian.Uint16(reply[at:]))
		if size < unix.SizeofRtAttr || at+size > len(reply) {
			break
		}
		if binary.NativeEndian.Uint16(reply[at+2:]) == kind {
			return reply[at+unix.SizeofRtAttr : at+size]
		}
		at += (size + unix.RTA_ALIGNTO - 1) &^ (unix.RTA_ALIGNTO - 1)
	}
	return nil
}
