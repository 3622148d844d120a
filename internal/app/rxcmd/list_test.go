package rxcmd

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/pkg/report"
)

var (
	sender = netip.MustParseAddrPort("192.0.2.1:7668")
	offers = []rlncast.Offer{
		{Sender: sender, Name: "a\u009b", Kind: report.Stream, Signer: "SHA256:alice", Trusted: true},
		{Sender: sender, Name: "b", Kind: report.Stream},
		{Sender: sender, Keyed: true, Locked: true},
	}
)

func TestOfferTable(t *testing.T) {
	const want = `  NAME     SIZE  SENDER     KEYED  KIND    STATE                 TRUSTED  SIGNER
  a\u009b     ?  192.0.2.1  no     stream  waiting               yes      SHA256:alice
  b           ?  192.0.2.1  no     stream  waiting               no       unsigned
  ?           ?  192.0.2.1  yes    ?       needs its --key-file  ?        ?
`
	if got := offerTable(offers, true); got != want {
		t.Errorf("got\n%s", got)
	}
	if got := offerTable(offers, false); !strings.Contains(got, "SIGNER") || strings.Contains(got, "TRUSTED") {
		t.Errorf("without --trust, got\n%s", got)
	}
	if got := offerTable(offers[1:], false); !strings.Contains(got, "STATE\n") {
		t.Errorf("with nothing signed, got\n%s", got)
	}
}

// Scripts depend on these keys. More may be added, and none may change.
func TestOffersAsJSON(t *testing.T) {
	const want = `{"version":1,"name":"a\u009b","kind":"stream","bytes":0,"sender":"192.0.2.1:7668",` +
		`"encrypted":false,"locked":false,"one_way":false,"running":false,"signer":"SHA256:alice"`
	for hasTrust, end := range map[bool]string{true: `,"trusted":true}`, false: "}"} {
		var got strings.Builder
		if err := writeOffersJSON(&got, offers[:1], hasTrust); err != nil || got.String() != want+end+"\n" {
			t.Errorf("%v, got %s", err, got.String())
		}
	}
}
