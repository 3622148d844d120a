package metrics

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/pkg/report"
)

func serves(t *testing.T, c prometheus.Collector, lines ...string) {
	t.Helper()
	addr, stop, err := Serve("127.0.0.1:0", c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stop() })
	response, err := http.Get("http://" + addr.String() + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(response.Body)
	for _, line := range lines {
		if !strings.Contains(string(page), "\nrlncast_"+line+"\n") {
			t.Fatalf("no %s in\n%s", line, page)
		}
	}
}

func TestReceiverCountsATransferOnce(t *testing.T) {
	r := report.Receiver{
		Transfer: report.Transfer{ID: "a", K: 10, Complete: true},
		Packets:  report.Packets{Received: 100},
		Forged:   3,
		Comparison: report.Comparison{
			Measured:  report.Measured{Generations: 8, Outages: 2, Outage: 0.25, MeanTransmissions: 11.25},
			Predicted: report.Predicted{Outage: 0.125},
			Delays:    []report.Delay{{N: 10, Measured: 0.5, Predicted: 0.25}, {N: 12, Measured: 0.25, Predicted: 0.625}},
		},
	}
	figures := []string{
		"rx_packets_total 100", "rx_forged_generations_total 3", "rx_outages_total 2", "rx_predicted_outages 1",
		`rx_outage_ratio{source="measured"} 0.25`, `rx_outage_ratio{source="predicted"} 0.125`,
		`rx_delay_ratio_bucket{le="1.15"} 4`, `rx_delay_ratio_bucket{le="1.2"} 6`, `rx_delay_ratio_bucket{le="+Inf"} 8`,
		"rx_delay_ratio_sum 9", `rx_predicted_delay_ratio_bucket{le="1"} 2`, `rx_predicted_delay_ratio_bucket{le="5"} 7`,
	}
	var m Receiver
	m.Watch(rlncast.ReceiveProgress{Transfers: []rlncast.Incoming{{Report: r}}})
	serves(t, &m, append(figures, "rx_open_transfers 1")...)
	m.Done(r)
	serves(t, &m, append(figures, "rx_open_transfers 0", `rx_transfers_total{result="complete"} 1`)...)
}

func TestSenderTakesAnyNames(t *testing.T) {
	var m Sender
	serves(t, &m, "tx_wire_bytes_total 0")
	peer := report.Peer{Name: "a\xff", Address: "x", State: "behind", Loss: 0.5}
	m.Watch(rlncast.SendProgress{Report: report.Sender{Receivers: []report.Peer{peer, peer}}})
	serves(t, &m, `tx_receivers{state="behind"} 2`, `tx_receiver_loss_ratio{address="x",receiver="a\\xff"} 0.5`)
}

func TestWatcherAddsUpItsTransfers(t *testing.T) {
	r := report.Sender{Transfer: report.Transfer{Complete: true}, Sent: report.Sent{First: 10, Parity: 2, Bytes: 100}}
	var m Watcher
	m.Watch(rlncast.SendProgress{Report: r})
	m.Done(rlncast.Batch{Report: r, Paths: []string{"a", "b"}})
	serves(t, &m, "tx_wire_bytes_total 100", "tx_sent_files_total 2")

	m.Watch(rlncast.SendProgress{Report: r})
	serves(t, &m, `tx_packets_total{kind="first"} 20`, `tx_packets_total{kind="parity"} 4`, "tx_sent_files_total 2")
}
