package testenv

import (
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/lan"
)

// LAN requires root, and builds a LAN that lasts as long as the test.
func LAN(t testing.TB, c lan.Config) *lan.LAN {
	t.Helper()
	Root(t)
	l, err := lan.New(c)
	Must(t, err)
	t.Cleanup(l.Close)
	return l
}

// RunIn runs commands in a namespace, and returns the last one's output. Their words are split at spaces.
// An IPv6 address that a command adds with nodad receives by the time that the next one starts.
func RunIn(t testing.TB, ns *lan.Namespace, commands ...string) (out string) {
	t.Helper()
	for _, command := range commands {
		words := strings.Fields(command)
		Tool(t, words[0])
		b, err := ns.Command(t.Context(), words[0], words[1:]...).CombinedOutput()
		out = string(b)
		if err != nil {
			t.Fatalf("%s: %v: %s", command, err, out)
		}
		if slices.Contains(words, "nodad") {
			Must(t, ns.AwaitAddresses())
		}
	}
	return out
}

// probeNamespaces finds out, once, whether this process may make network namespaces.
var probeNamespaces = sync.OnceValue(func() error {
	l, err := lan.New(lan.Config{})
	if err == nil {
		l.Close()
	}
	return err
})
