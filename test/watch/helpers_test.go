package watch

import (
	"io"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/test/harness"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestMain(m *testing.M) { testenv.MainForWaitingTests(m) }

// site is a watched folder and a receiver's folder, with all that outlasts a run of either daemon.
type site struct {
	t       *testing.T
	network *harness.Network
	in      string
	out     string
	home    string // Both daemons keep their state here.
}

func newSite(t *testing.T) *site {
	t.Parallel()
	return &site{t: t, network: harness.Loopback(t), in: t.TempDir(), out: t.TempDir(), home: t.TempDir()}
}

func (s *site) sender(args ...string) *harness.Daemon {
	args = slices.Concat([]string{"--watch", s.in, "--settle", "50ms", "--port", "0"}, args)
	tx := s.network.NewSender(args...)
	tx.Cmd.Env = append(tx.Cmd.Env, "XDG_STATE_HOME="+s.home)
	return tx.Start()
}

func (s *site) receiver(args ...string) *harness.Daemon {
	rx := s.network.NewReceiver(0, append(args, "--out", s.out)...).WithCache(s.home).Start()
	rx.Await("listening")
	return rx
}

func write(dir, name, content string) {
	path := filepath.Join(dir, name)
	must.Do(os.MkdirAll(filepath.Dir(path), 0o755))
	must.Do(os.WriteFile(path, []byte(content), 0o644))
}

// drop puts files into the watched folder. Each holds its own name.
func (s *site) drop(names ...string) {
	for _, name := range names {
		write(s.in, name, name)
	}
}

// await waits until the receiver's folder has these files, as drop made them.
func (s *site) await(names ...string) {
	s.t.Helper()
	for _, name := range names {
		s.awaitContent(name, name)
	}
}

func (s *site) awaitContent(name, content string) {
	s.t.Helper()
	harness.Eventually(s.t, name, func() bool {
		got, err := os.ReadFile(filepath.Join(s.out, name))
		return err == nil && string(got) == content
	})
}

// filesIn returns the paths of the files below a folder that nothing is changing.
func filesIn(dir string) []string {
	found := map[string]bool{}
	must.Do(filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			found[filepath.ToSlash(must.Get(filepath.Rel(dir, path)))] = true
		}
		return err
	}))
	return slices.Sorted(maps.Keys(found))
}

// awaitMetric waits until a daemon's metrics have a line that matches a pattern.
func awaitMetric(t *testing.T, d *harness.Daemon, pattern string) {
	t.Helper()
	d.Await("/metrics")
	url := regexp.MustCompile(`http://\S+`).FindString(d.Stderr())
	line := regexp.MustCompile("(?m)^rlncast_" + pattern + "$")
	harness.Eventually(t, pattern, func() bool {
		response, err := http.Get(url)
		testenv.Must(t, err)
		defer response.Body.Close()
		return line.Match(must.Get(io.ReadAll(response.Body)))
	})
}

// diode passes datagrams from one address on loopback to another, unless it is cut.
type diode struct {
	entrance string
	exit     string
	cut      atomic.Bool
}

func newDiode(t *testing.T) *diode {
	entrance := testenv.FreeAddress(t)
	exit := testenv.FreeAddress(t)
	d := &diode{entrance: entrance.String(), exit: exit.String()}
	conn := must.Get(net.ListenUDP("udp4", net.UDPAddrFromAddrPort(entrance)))
	var relay sync.WaitGroup
	relay.Go(func() { d.relay(conn, exit) })
	t.Cleanup(func() {
		_ = conn.Close()
		relay.Wait()
	})
	return d
}

func (d *diode) relay(conn *net.UDPConn, to netip.AddrPort) {
	buffer := make([]byte, 1<<16)
	for {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}
		if !d.cut.Load() {
			_, _ = conn.WriteToUDPAddrPort(buffer[:n], to)
		}
	}
}
