package forecast

import (
	"math"
	"time"

	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/report"
)

// This file states the sender's rules, as docs/protocol.md gives them. A test in proto/sim
// holds the forecast against the sender itself, and fails if the two drift apart.

const (
	// Omega keeps the worst receiver's outage within groupOutages / receivers, and within maxOutage.
	groupOutages = 2
	maxOutage    = 0.4
	// maxPlannedLoss is the most loss that omega and repairs allow for.
	maxPlannedLoss = 0.75

	// repairMargin is how many standard deviations of the loss a repair covers once there is no new data.
	repairMargin = 0.5
	// On a long path the last transmissions cover topUpMargin standard deviations of a slightly higher loss.
	topUpMargin    = 3.3
	topUpExtraLoss = 0.005
)

// The sender's own messages.
const (
	// announcementBytes is a typical announcement's body, and receiptBytes a receipt in an Ack.
	announcementBytes = 120
	receiptBytes      = 11
	// dataFieldBytes is the part of a data packet's headers that other messages lack.
	dataFieldBytes = 16

	// An announcement follows after this many packets or this much time, whichever comes first.
	announcePackets = 512
	announcePeriod  = 100 * time.Millisecond
	// untimedAnnouncements are the 12 after a transfer's end, and about 4 while receivers that
	// were already listening join. About endingAnnouncements go with the last rounds.
	untimedAnnouncements = 16
	endingAnnouncements  = 4
	// fixedReceipts is how many a receiver gets in any transfer: for its hello, and for its final state.
	fixedReceipts = 2
	// receiptShare is the share of the data's bytes that routine receipts add. They answer
	// reports, whose share of the rate is fixed.
	receiptShare = 0.0007
)

// An idle sender's announcement asks all receivers to report within a time called the spread.
const (
	reportBytes = 140
	// answerShare is the share of the rate that the answers may take.
	answerShare = 0.25
	// minAnswerGap is the least time for each answer, and maxSpread the most for all.
	minAnswerGap = 20 * time.Microsecond
	maxSpread    = 300 * time.Millisecond
	// idlePeriod is added to the spread between two such announcements.
	idlePeriod = 2 * time.Millisecond
)

// omega returns the overhead that the sender chooses when the worst receiver has that loss.
func (s Scenario) omega(worstLoss float64) int {
	if s.Omega != nil {
		return *s.Omega
	}
	// The sender rounds the group's size to a power of two.
	receivers := math.Exp2(math.Round(math.Log2(float64(len(s.Losses)))))
	outage := min(groupOutages/receivers, maxOutage)

	omega, err := deadline.ModelOf(s.Params, 1).Omega(netem.Independent(min(worstLoss, maxPlannedLoss)), outage)
	if err != nil {
		return 0 // No deadline is long enough, so repairs do all the work.
	}
	if distinct := s.Params.Distinct(); distinct > 0 {
		return min(omega, distinct-s.Params.K)
	}
	return omega
}

// repairPackets returns the length of a repair for a receiver with that deficit and loss.
func repairPackets(deficit int, loss float64, last bool) int {
	loss = min(loss, maxPlannedLoss)
	mean := float64(deficit) / (1 - loss)
	if last {
		return int(math.Round(mean + repairMargin*math.Sqrt(mean*loss)))
	}
	return int(mean)
}

// toppedUpPackets returns how many packets make it nearly certain that enough arrive.
func toppedUpPackets(needed int, loss float64) int {
	loss = min(loss, maxPlannedLoss) + topUpExtraLoss
	mean := float64(needed) / (1 - loss)
	return int(math.Ceil(mean + (topUpMargin*math.Sqrt(mean*loss)+1)/(1-loss)))
}

// controlBytes returns the size on the wire of a message with a body of that many bytes.
func (s Scenario) controlBytes(body float64) float64 {
	return float64(s.Headers) - dataFieldBytes + body
}

// bytesFor returns all that the sender sends along with that many data packets.
func (s Scenario) bytesFor(packets float64) float64 {
	data := packets * s.frameBytes()
	announcements := packets / announcePackets
	if s.Rate > 0 {
		announcements = max(announcements, s.airtime(data)/announcePeriod.Seconds())
	}
	announcements += endingAnnouncements + untimedAnnouncements

	receipts := data*receiptShare + fixedReceipts*s.controlBytes(float64(len(s.Losses))*receiptBytes)
	return data + announcements*s.controlBytes(announcementBytes) + receipts
}

// untimedBytes returns what the sender sends before the first data and after the end.
func (s Scenario) untimedBytes() float64 {
	return untimedAnnouncements * s.controlBytes(announcementBytes)
}

// wait returns the seconds from the sender's falling idle until it hears what is still lacking.
// A receiver answers at a random moment within the spread, unless it lost the announcement.
func (s Scenario) wait(worstLoss float64) report.Estimate {
	receivers := float64(len(s.Losses))
	spread := max(s.airtime(receivers*reportBytes)/answerShare, receivers*minAnswerGap.Seconds())
	spread = min(spread, maxSpread.Seconds())
	lostAnnouncements := worstLoss / (1 - worstLoss)
	repeats := lostAnnouncements * (idlePeriod.Seconds() + spread)

	roundTrip := s.RoundTrip.Seconds()
	return report.Estimate{Mean: roundTrip + spread/2 + repeats, Low: roundTrip, High: roundTrip + spread + repeats}
}
