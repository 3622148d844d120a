package lan

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// SetLoss makes the host drop each arriving UDP datagram with probability p,
// independently. It replaces the loss set before.
func (h *Host) SetLoss(p float64) error { return h.SetLossAbove(p, 0) }

// SetLossAbove is SetLoss for IP packets of more than size bytes only.
func (h *Host) SetLossAbove(p float64, size int) error {
	table := "loss"
	if h.device != Link {
		table += "-" + h.device
	}
	return h.dropUDP(table, h.device, p, size)
}

// SetUplinkLoss makes the switch drop each UDP datagram from the host with probability p.
func (h *Host) SetUplinkLoss(p float64) error {
	return h.lan.Switch.dropUDP("uplink-"+h.Port, h.Port, p, 0)
}

// Mute makes the host's link one-way: the switch drops all its UDP. SetUplinkLoss(0) undoes it.
func (h *Host) Mute() error { return h.SetUplinkLoss(1) }

// dropUDP replaces an nftables table with one that drops at a device's ingress.
func (n *Namespace) dropUDP(name, device string, p float64, size int) error {
	if math.IsNaN(p) || p < 0 || p > 1 {
		return fmt.Errorf("a loss of %v is not between 0 and 1", p)
	}
	conn, err := nftables.New()
	if err != nil {
		return err
	}

	table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: name})
	chain := conn.AddChain(&nftables.Chain{
		Name:     "in",
		Table:    table,
		Device:   device,
		Type:     nftables.ChainTypeFilter,
		Hooknum:  nftables.ChainHookIngress,
		Priority: nftables.ChainPriorityFilter,
	})
	conn.FlushChain(chain)
	conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: dropRule(p, size)})

	// Flush opens the socket, so it runs inside the namespace. The library's own
	// way into a namespace panics on a kernel without nftables.
	if err := n.Do(conn.Flush); err != nil {
		return fmt.Errorf("adding an nftables rule: %w", err)
	}
	return nil
}

// dropRule drops UDP packets of more than size bytes with probability p.
func dropRule(p float64, size int) []expr.Any {
	const (
		register = 1
		// randomRange is how many values the random number has. It is large,
		// so that small losses are accurate, and fits in 32 bits.
		randomRange = 1_000_000_000
	)
	threshold := uint32(math.Round(p * randomRange))

	// The kernel compares bytes, so both sides of a comparison are put in network order.
	toNetworkOrder := &expr.Byteorder{
		SourceRegister: register,
		DestRegister:   register,
		Op:             expr.ByteorderHton,
		Len:            4,
		Size:           4,
	}
	return []expr.Any{
		// Match UDP.
		&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: register},
		&expr.Cmp{Op: expr.CmpOpEq, Register: register, Data: []byte{unix.IPPROTO_UDP}},

		// Match a length above size.
		&expr.Meta{Key: expr.MetaKeyLEN, Register: register},
		toNetworkOrder,
		&expr.Cmp{Op: expr.CmpOpGt, Register: register, Data: binary.BigEndian.AppendUint32(nil, uint32(size))},

		// Match a random number below the threshold.
		&expr.Numgen{Register: register, Type: unix.NFT_NG_RANDOM, Modulus: randomRange},
		toNetworkOrder,
		&expr.Cmp{Op: expr.CmpOpLt, Register: register, Data: binary.BigEndian.AppendUint32(nil, threshold)},

		&expr.Verdict{Kind: expr.VerdictDrop},
	}
}
