package txcmd

import (
	"slices"
	"testing"

	"github.com/rlncast/rlncast/pkg/report"
)

var sample = report.Sender{
	Transfer: report.Transfer{Name: "disk.img", Bytes: 1 << 20},
	Receivers: []report.Peer{
		{Name: "pc2", State: report.Verified, Verified: true, Progress: 1},
		{Name: "pc1", State: report.Failed, Error: "disk\nfull", Progress: 0.1},
		{Name: "pc3", State: report.Silent, Progress: 0.5},
	},
}

func TestCrowdShowsWhoIsBehind(t *testing.T) {
	var got []string
	for _, row := range peerRows(sample, 2) {
		got = append(got, row.Note)
	}
	if want := []string{" 10% failed: disk\nfull", "1 silent, 1 verified"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRowsShowTheRoute(t *testing.T) {
	r := report.Sender{Receivers: []report.Peer{
		{State: report.Receiving},
		{State: report.Receiving, Direct: true},
		{State: report.Receiving, Relay: "gw"},
	}}
	var got []string
	for _, row := range peerRows(r, len(r.Receivers)) {
		got = append(got, row.Note)
	}
	if want := []string{"receiving", "receiving (direct)", "receiving (via gw)"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
