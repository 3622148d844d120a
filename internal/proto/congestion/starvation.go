package congestion

const (
	// starvedShortfall is the factor by which a sender has to miss its rate to count as starved.
	// A steadily busy one stays within maxShortfall and a step, since its rate stops rising there.
	starvedShortfall = 2 * maxShortfall
	// maxStarvedPackets outlast the start of many routes at once. A sender that is still
	// slow after that many is just slow, and its paths have to be measured all the same.
	maxStarvedPackets = 512
)

// passOverStarved reports whether a measurement is to be left out because its packets left so slowly
// that it says nothing of the path, as when other routes take up the sender's processor.
// BBR calls such a sample application-limited. A rate that the user has set does not follow it anyway.
func (c *Controller) passOverStarved(p *Path, m measurement) bool {
	// A slow link of the sender's own holds packets back too, but shows a queue.
	leastQueue := max(seconds(minQueuePackets*c.packetBits/m.sendingRate), minQueueTarget)
	starved := starvedShortfall*m.sendingRate < m.lowerPacedRate && m.queue < leastQueue
	if !starved || c.limited() {
		p.starvedPackets = 0
		return false
	}
	p.starvedPackets += m.packets
	return p.starvedPackets <= maxStarvedPackets
}
