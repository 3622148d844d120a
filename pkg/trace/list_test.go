package trace

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// savedLists holds the trace 0010011000 as lists of the numbers received.
var savedLists = []string{
	"0\n1\n3\n4\n7\n8\n9",
	"100\n101\n103\n104\n107\n108\n109\n",
	"seq\n2\n1\n4\n4\n8\n5\n9\n10\n",
	"received\n1\n2\n4\n5\n8\n9\n10\n",
	"Sequence number\n1\n2\n4\n5\n8\n9\n10\n",
	"1, 2, 4, 5, 8, 9, 10",
	"[1, 2, 4, 5, 8, 9, 10]",
	"1 2 4\n5 8 9\n10",
	"1.0\n2.0\n4.0\n5.0\n8.0\n9.0\n1.000e+01",
	"65532\n65533\n65535\n0\n3\n4\n5",
	"65532\n65533\n0\n65535\n3\n4\n5",
	"0\n65535\n2\n3\n6\n7\n8",
	"4094\n4095\n1\n2\n5\n6\n7",
	"seq\n254\n255\n1\n2\n5\n6\n7",
	"4294967294\n4294967295\n1\n2\n5\n6\n7",
	"0.02 1 -71\n0.04 2 -70\n0.08 4 -75\n0.10 5 -71\n0.16 8 -71\n0.18 9 -72\n0.20 10 -70",
	"1,1020\n2,1040\n4,1080\n5,1100\n8,1160\n9,1180\n10,1200",
	"No.,rtp.seq,marker\n1,1,0\n2,2,1\n3,4,0\n4,5,0\n5,8,0\n6,9,1\n7,10,0",
	"Run 3\nhost;seqNo;rx_time\na;1;0,1\na;2;0,2\na;4;0,4\na;5;0,5\na;8;0,8\na;9;0,9\na;10;1,0",
	"alpha 1\nalpha 2\nalpha 4\nalpha 5\nalpha 8\nalpha 9\nalpha 10",
	"packet_id\trssi\n1\t70\n2\t71\n4\t70\n5\t72\n8\t70\n9\t70\n10\t71",
}

func TestLists(t *testing.T) {
	for _, content := range savedLists {
		wantTrace(t, content, Options{}, "0010011000")
	}
	wantTrace(t, "0\n1\n2\n", Options{}, "000")
	wantTrace(t, "seq\n0\n1\n10\n11", Options{}, "001111111100")
}

func TestUnclearListsAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		"1\n2\n3\n1000000000":                                  "line 4: the sequence numbers jump by +999999997",
		numbered("%d\n", 1, 100) + numbered("%d\n", 1, 100):    "line 101: the sequence numbers go back by 99",
		"seq\n" + strings.Repeat(numbered("%d\n", 1, 1000), 2): "line 1002: the sequence numbers go back by 999",
		"seq\n5000\n5001\n5002\n7\n8\n9":                       "line 5: the sequence numbers jump by -4995",
		"1,11\n2,12\n3,14\n4,15":                               "both column 1 and column 2",
		"tx_seq,rx_seq\n1,11\n2,12":                            `both "tx_seq" and "rx_seq"`,
		"No.,Length\n1,60\n2,60\n4,60":                         `head the column of received sequence numbers "seq"`,
		"12\n15\n11\n13\n12\n11":                               "nor plainly sequence numbers",
		"1000\n1020\n1040\n1080":                               "nor plainly sequence numbers",
		"seq,lost\n1,\n2,\n3,":                                 "line 2",
		"lost seq\n4\n5\n9":                                    "line 2",
		"1\n2\n3\n5\n6\n7\n8\n10\n1\n2\n4\n5\n6\n9\n10":        "line 9: the sequence numbers go back by 9",
		"lost_seq\n4\n5\n9":                                    "numbers of lost packets",
		"seq,rtt\n1,3.1\n2,\n3,2.9":                            `line 3: the column "rtt" has no value`,
		"seq,rtt\n1,3.1\n2,timeout\n4,2.9":                     "line 3",
		"ssrc,seq\n7,1\n9,1\n7,2":                              "several flows",
		"seq\n1\n2\nthree\n4":                                  "line 4",
		"seq\n999\n1.000\n1.001":                               "line 3",
	} {
		wantRefusal(t, content, want)
	}
}

func TestLongOutageInAList(t *testing.T) {
	content := numbered("%d\n", 1, 5000) + numbered("%d\n", 13001, 18000)
	wantTrace(t, content, Options{}, zeros(5000)+ones(8000)+zeros(5000))

	acrossTheWrap := numbered("%d\n", 63000, 63999) + numbered("%d\n", 464, 1463)
	wantTrace(t, acrossTheWrap, Options{}, zeros(1000)+ones(2000)+zeros(1000))
}

func TestListThatWrapsManyTimesInDisorder(t *testing.T) {
	const packets = 140_000
	for _, bits := range []int{8, 12, 16} {
		random := rand.New(rand.NewPCG(1, uint64(bits)))
		lost := make([]bool, packets)
		var arrivals []int
		for n := range packets {
			lost[n] = n > 0 && n < packets-1 && random.Float64() < 0.3
			if lost[n] {
				continue
			}
			arrivals = append(arrivals, n)
			if random.Float64() < 0.05 {
				arrivals = append(arrivals, n)
			}
		}
		for i := 0; i+5 < len(arrivals); i += 6 {
			j := i + random.IntN(6)
			arrivals[i], arrivals[j] = arrivals[j], arrivals[i]
		}

		var content strings.Builder
		for _, n := range arrivals {
			fmt.Fprintln(&content, (n+77)%(1<<bits))
		}
		wantTrace(t, content.String(), Options{}, digits(lost))
	}
}
