package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/rlncast/rlncast/internal/lab/lan"
)

const (
	// maxDelayedFrames is over five seconds of a 100 Mbit/s link.
	maxDelayedFrames = 1 << 16
	// delayBuffer is the size of the sockets' buffers, which have to outlast a pause of this process.
	delayBuffer = 32 << 20
	// maxFrame holds an Ethernet frame, and the header that says which checksum it still lacks.
	maxFrame = 2048
)

// delayedFrame is an Ethernet frame on its way.
type delayedFrame struct {
	bytes []byte
	due   time.Time
}

// startDelayLine passes all frames between the sender and the switch through this
// process, which holds each back. It stands in for netem, which many kernels lack.
func startDelayLine(l *lan.LAN, delay time.Duration) (stop func(), err error) {
	var senderEnd, switchEnd *os.File
	err = l.Switch.Do(func() error {
		port, cable, err := unplug(l.Sender.Port)
		if err != nil {
			return err
		}
		if senderEnd, err = openFrames(port); err != nil {
			return err
		}
		switchEnd, err = openFrames(cable)
		return err
	})

	var running sync.WaitGroup
	stop = func() {
		_ = senderEnd.Close() // Nothing is left to flush.
		_ = switchEnd.Close()
		running.Wait()
	}
	if err != nil {
		stop()
		return nil, fmt.Errorf("delaying the sender: %w", err)
	}
	running.Go(func() { forward(senderEnd, switchEnd, delay) })
	running.Go(func() { forward(switchEnd, senderEnd, delay) })
	return stop, nil
}

// unplug takes a port out of its bridge, and returns it and the free end of a new cable to the bridge.
func unplug(name string) (port, cable netlink.Link, err error) {
	port, err = netlink.LinkByName(name)
	if err != nil {
		return nil, nil, err
	}
	attrs := netlink.NewLinkAttrs()
	attrs.Name = "bridged"
	attrs.MasterIndex = port.Attrs().MasterIndex
	bridged := netlink.NewVeth(attrs)
	bridged.PeerName = "delayed"
	if err := netlink.LinkAdd(bridged); err != nil {
		return nil, nil, err
	}

	cable, err = netlink.LinkByName(bridged.PeerName)
	if err != nil {
		return nil, nil, err
	}
	return port, cable, errors.Join(netlink.LinkSetNoMaster(port), netlink.LinkSetUp(bridged), netlink.LinkSetUp(cable))
}

// openFrames returns a file that reads the frames that arrive on a link, and writes frames to it.
func openFrames(link netlink.Link) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	everyProtocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	err = errors.Join(
		// Frames on a virtual link have unfinished checksums, and must stay marked as such.
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, delayBuffer),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, delayBuffer),
		unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: link.Attrs().Index}))
	return os.NewFile(uintptr(fd), link.Attrs().Name), err
}

// forward copies frames, each after the delay, until from is closed.
func forward(from, to *os.File, delay time.Duration) {
	line := make(chan delayedFrame, maxDelayedFrames)
	go func() {
		defer close(line)
		buffer := make([]byte, maxFrame)
		for {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			line <- delayedFrame{bytes: bytes.Clone(buffer[:n]), due: time.Now().Add(delay)}
		}
	}()

	for frame := range line {
		time.Sleep(time.Until(frame.due))
		_, _ = to.Write(frame.bytes) // A frame that cannot be sent is lost, as on any link.
	}
}
