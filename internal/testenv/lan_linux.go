package testenv

import (
	"sync"
	"testing"

	"github.com/rlncast/rlncast/internal/lan"
)

// LAN requires root, and builds a LAN that lasts as long as the test.
func LAN(t testing.TB, c lan.Config) *lan.LAN {
	t.Helper()
	Root(t)
	l, err := lan.New(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(l.Close)
	return l
}

var probeNamespaces = sync.OnceValue(func() error {
	l, err := lan.New(lan.Config{})
	if err == nil {
		l.Close()
	}
	return err
})
