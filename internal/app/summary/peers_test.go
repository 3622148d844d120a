package summary

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/report"
)

var routed = []report.Peer{
	{Name: "a", Address: "10.0.0.2:9\a", State: report.Verified, Verified: true, Relay: "gw\x1b[2J"},
	{Name: "b", Address: "10.0.0.3:9", State: report.Silent, Relay: "hub", Direct: true},
	{Name: "c", Address: "192.0.2.3:9", State: report.Verified, Verified: true, Direct: true},
	{Name: "d", Address: "192.0.2.4:9", State: report.Verified, Verified: true},
}

const routedTable = `  RECEIVER  ADDRESS       LOSS  OUTAGE  DELAY  RESULT    ROUTE
  c         192.0.2.3:9      -       -      -  verified  direct
  d         192.0.2.4:9      -       -      -  verified  -
  a         10.0.0.2:9\a     -       -      -  verified  via gw\x1b[2J
  b         10.0.0.3:9       -       -      -  silent    via hub, direct
`

func TestSenderShowsRoutesAndSigner(t *testing.T) {
	r := report.Sender{Transfer: report.Transfer{Name: "disk.img", Signer: "SHA256:alice"}, Receivers: routed}
	const want = routedTable + "\ndisk.img: verified by 3 of 4\n  signed by SHA256:alice\n"
	var got strings.Builder
	if err := WriteSender(&got, r); err != nil || got.String() != want {
		t.Errorf("%v, got\n%s", err, got.String())
	}
}

func TestRelayShowsSignerForgeriesAndReceivers(t *testing.T) {
	r := report.Receiver{Transfer: report.Transfer{Name: "disk.img", Signer: "SHA256:alice"}, Forged: 2, Direct: true, Relayed: routed}
	const want = `disk.img: incomplete
Signed by SHA256:alice.
Dropped 2 generations that differed from what was signed: someone on the network
may be forging packets.
It came by unicast, as --from had asked.

` + routedTable + "Passed on to 4 receivers, and verified by 3.\n"
	var got strings.Builder
	if err := WriteReceiver(&got, r); err != nil || got.String() != want {
		t.Errorf("%v, got\n%s", err, got.String())
	}
}

func TestCrowdIsListedAndSummedUp(t *testing.T) {
	const receivers = 10_000
	var peers []report.Peer
	for i := range receivers {
		p := report.Peer{Name: fmt.Sprintf("pc%04d", i), State: report.Verified, Verified: true, Relay: "east"}
		if i%2 == 1 {
			p = report.Peer{Name: p.Name, State: report.Failed, Error: "its relay fell silent", Relay: "west"}
		}
		peers = append(peers, p)
	}
	const want = `pc0001, pc0003, pc0005 and 4997 more: its relay fell silent
Via east: verified by 5000 of 5000
Via west: verified by 0 of 5000
`
	lines := strings.SplitAfterN(peerReport(peers), "\n", 1+receivers+1)
	if got := lines[len(lines)-1]; got != want {
		t.Errorf("below the table, got\n%s", got)
	}
}
