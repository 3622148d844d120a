package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"

	"github.com/rlncast/rlncast/internal/app/cli"
)

// nobody is the value of --unicast that admits no receiver.
const nobody = "none"

// Unicast returns the flag --unicast. It leaves networks nil unless it is given.
func Unicast(networks *[]netip.Prefix, usage string) cli.Flag {
	return cli.Value(networks, "unicast", "CIDR,...|"+nobody, usage, parseUnicast).
		Default("the interface's own subnets").Completes(nobody)
}

func parseUnicast(s string) ([]netip.Prefix, error) {
	words := strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if len(words) == 0 {
		return nil, errors.New("is empty; give networks such as 10.1.0.0/16,192.0.2.7, or none")
	}
	if len(words) == 1 && strings.EqualFold(words[0], nobody) {
		return []netip.Prefix{}, nil // To the library, nil would ask for the default.
	}

	var networks []netip.Prefix
	for _, word := range words {
		network, err := parseNetwork(word)
		if err != nil {
			return nil, err
		}
		networks = append(networks, network)
	}
	return networks, nil
}

// parseNetwork reads a network, or one host's address.
func parseNetwork(word string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(word)
	if host, bad := netip.ParseAddr(word); bad == nil && host.Zone() == "" {
		network, err = host.Prefix(host.BitLen())
	}

	addr := network.Addr()
	switch {
	case strings.EqualFold(word, nobody):
		return network, errors.New("none cannot stand beside networks; give one or the other")
	case err != nil:
		return network, fmt.Errorf("%q is not a network or an IP address; write it like 10.1.0.0/16, 2001:db8::/32 or 192.0.2.7", word)
	case addr.Is4In6():
		return network, fmt.Errorf("%s is IPv4 in the form of IPv6; write it like 10.1.0.0/16", word)
	case addr.IsMulticast():
		return network, fmt.Errorf("%s is multicast; give the receivers' own networks", word)
	case addr.IsUnspecified() && network.IsSingleIP():
		return network, fmt.Errorf("%s is no host's address; to admit every host, write %v/0", word, addr)
	}
	return network.Masked(), nil
}
