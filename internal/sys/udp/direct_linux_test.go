package udp

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/sys/failure"
	"github.com/rlncast/rlncast/internal/text/label"
	"github.com/rlncast/rlncast/test/testenv"
)

func TestDirectListenersOfOneHostHearTheGroupAndTheirOwn(t *testing.T) {
	eachGroup(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		tx := dialOn(t, l.Sender, cfg)
		first, firstRequest := askFrom(t, l.Receivers[0], cfg, tx, address(l.Sender, cfg))
		second, secondRequest := askFrom(t, l.Receivers[0], cfg, tx, address(l.Sender, cfg))

		answer(t, l.Sender, tx, firstRequest, []byte("one"), 3)
		answer(t, l.Sender, tx, secondRequest, []byte("two"), 3)
		say(t, tx, "all")
		for own, rx := range map[string]end{"one": first, "two": second} {
			for _, d := range expect(t, rx, []byte(own+"all"), 3) {
				if d.Direct != (string(d.Data) == own) || d.To.IsValid() {
					t.Errorf("got %+v", d)
				}
			}
		}
	})
}

func TestDirectSocketIgnoresSourceAndTheGroupsFamily(t *testing.T) {
	eachPath(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		cfg.Group = group6
		tx := dialOn(t, l.Sender, cfg)
		cfg.Group = group4
		cfg.Source = netip.MustParseAddr("10.77.0.99")
		rx, request := askFrom(t, l.Receivers[0], cfg, tx, l.Sender.IPv6)
		answer(t, l.Sender, tx, request, []byte("yes"), 3)
		hear(t, rx, "yes")
	})
}

func TestDirectListenerMakesDoWithoutTheGroup(t *testing.T) {
	taken := netip.MustParseAddrPort("127.0.0.1:7667")
	for name, group := range map[string]netip.AddrPort{"no multicast on loopback": group4, "port taken": taken} {
		t.Run(name, func(t *testing.T) {
			eachPath(t, func(t *testing.T, cfg Config) {
				host := testenv.LAN(t, lan.Config{}).Sender
				cfg.Group = taken
				listenOn(t, host, cfg)
				tx := dialOn(t, host, cfg)

				cfg.Group = group
				rx, request := askFrom(t, host, cfg, tx, taken.Addr())
				answer(t, host, tx, request, []byte("yes"), 3)
				hear(t, rx, "yes")
				must(t, rx.SendTo([]byte("report"), rx.cfg.Toward))
				hear(t, tx, "report")

				groups := run(t, host.Namespace, "ip maddr")
				if rx.Interface() != "lo" || strings.Contains(groups, group4.Addr().String()) || rx.logs.Len() > 0 {
					t.Errorf("on %s; logged %v; joined %s", rx.Interface(), rx.logs.All(), groups)
				}
				rx.Wake()
				_, err := rx.Receive(time.Time{})
				must(t, err)
			})
		})
	}
}

func TestDirectSocketCountsItsDrops(t *testing.T) {
	override(t, &receiveBuffer, 32<<10)
	const sent = 200
	l := testenv.LAN(t, lan.Config{Receivers: 1})
	cfg := Config{Group: group4}
	tx := dialOn(t, l.Sender, cfg)
	rx, request := askFrom(t, l.Receivers[0], cfg, tx, l.Sender.IPv4)

	answer(t, l.Sender, tx, request, make([]byte, sent*1400), 1400)
	arrived := len(collect(t, rx, sent, 100*time.Millisecond))
	answer(t, l.Sender, tx, request, []byte("last"), 4)
	if drops := int(expect(t, rx, []byte("last"), 4)[0].Drops); drops == 0 || arrived+drops != sent {
		t.Errorf("%d arrived and %d were dropped, of %d", arrived, drops, sent)
	}
}

func TestDirectListenerAwaitsAndFollowsTheRouteToItsSender(t *testing.T) {
	host := testenv.LAN(t, lan.Config{}).Sender
	addInterface(t, host)
	log, logs := testenv.Log(zap.DebugLevel)
	cfg := Config{Group: group4, Toward: netip.MustParseAddrPort("10.99.0.1:7668"), Log: log}
	if _, err := Await(t.Context(), cfg, inside(host, Listen), time.Now()); !errors.Is(err, failure.ErrNetworkDown) {
		t.Fatalf("without a route: got %v", err)
	}

	joined := func(name string) bool {
		return strings.Contains(run(t, host.Namespace, "ip maddr show dev "+name), group4.Addr().String())
	}
	run(t, host.Namespace, "ip route add 10.99.0.1 dev lan1")
	e, err := Await(t.Context(), cfg, inside(host, Listen), time.Now())
	must(t, err)
	defer e.Close()
	if !joined("lan1") || joined(lan.Link) {
		t.Errorf("joined on %s", e.Conn().Interface())
	}

	run(t, host.Namespace, "ip link set lan0 multicast off", "ip route replace 10.99.0.1 dev lan0")
	must(t, host.Do(func() error {
		_, err := e.Follow(time.Now().Add(followEvery))
		return err
	}))
	notices := logs.FilterMessageSnippet("cannot hear the group").FilterLevelExact(zap.DebugLevel).Len()
	if e.Conn().Interface() != lan.Link || joined("lan1") || joined(lan.Link) || notices != 1 {
		t.Errorf("moved to %s; logged %v", e.Conn().Interface(), logs.All())
	}
}

func TestSilenceHintKnowsOfAskingDirectly(t *testing.T) {
	l := testenv.LAN(t, lan.Config{Receivers: 1})
	cfg := Config{Group: group4, Labels: label.Set{"From": "--from", "Key": "--key-file", "Unicast": "--unicast"}}
	if hint := listenOn(t, l.Receivers[0], cfg).SilenceHint(); !strings.Contains(hint, "--from") {
		t.Errorf("got %q", hint)
	}

	cfg.Toward = netip.AddrPortFrom(l.Sender.IPv4, reportPort)
	hint := listenOn(t, l.Receivers[0], cfg).SilenceHint()
	for _, want := range []string{"with feedback", "10.77.0.1", "--key-file", "UDP port 7668", "--unicast"} {
		if !strings.Contains(hint, want) {
			t.Errorf("no %q in %q", want, hint)
		}
	}
}

func TestRelayKeepsItsTwoSidesApart(t *testing.T) {
	eachGroup(t, func(t *testing.T, cfg Config) {
		l := testenv.LAN(t, lan.Config{Receivers: 1})
		relay := l.Receivers[0]
		addInterface(t, relay)
		// end1 is the other end of lan1, so what is sent there arrives on lan1.
		run(t, relay.Namespace, "ip addr add 10.78.0.2/24 dev end1",
			"ip addr add fd78::1/64 dev lan1 nodad", "ip addr add fd78::2/64 dev end1 nodad")
		must(t, relay.Sysctl("ipv4/conf/lan1/accept_local", "1"))
		must(t, relay.Sysctl("ipv4/conf/lan1/rp_filter", "0"))
		must(t, relay.Sysctl("ipv4/conf/all/rp_filter", "0"))
		on := func(name string) Config {
			c := cfg
			c.Interface = name
			return c
		}

		upstream := listenOn(t, relay, on(lan.Link))
		witness := listenOn(t, relay, on("lan1"))
		say(t, dialOn(t, relay, on("lan1")), "passed on")
		hear(t, witness, "passed on")
		say(t, dialOn(t, relay, on("end1")), "arrived")
		hear(t, witness, "arrived")

		say(t, dialOn(t, l.Sender, cfg), "origin")
		hear(t, upstream, "origin")
	})
}
