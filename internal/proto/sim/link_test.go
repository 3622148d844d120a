package sim

import (
	"math/rand/v2"
	"time"

	"github.com/rlncast/rlncast/pkg/netem"
)

// minDelay is the least time that a datagram takes, so that an answer never comes at once.
const minDelay = 100 * time.Microsecond

// link is the way between the sender and one receiver.
type link struct {
	loss       netem.Loss
	uplinkLoss netem.Loss
	delay      time.Duration
	jitter     time.Duration
	duplicate  float64 // the chance of one more copy of a datagram

	// A port of rate bits a second, with a queue of buffer bytes, comes before the loss.
	rate   float64
	buffer float64
	// A port that has been idle passes burst bytes at once, as tc's tbf does.
	burst float64

	// The link carries nothing, either way, from downFrom to downTo.
	downFrom time.Duration
	downTo   time.Duration
	// erase, if set, loses the nth datagram whenever it says so.
	erase func(n int, d datagram) bool

	down      *netem.Channel
	up        *netem.Channel
	count     int           // datagrams that have passed the port
	freeAt    time.Duration // when the port's queue will be empty
	congested int           // datagrams that found the queue full
}

func (l *link) open(seed uint64) {
	l.down = l.loss.Channel(seed)
	l.up = l.uplinkLoss.Channel(^seed)
	l.delay = max(l.delay, minDelay)
	l.freeAt = -time.Hour // The port has long been idle.
}

// plain reports whether the datagrams of a batch arrive together.
func (l *link) plain() bool { return l.jitter == 0 && l.duplicate == 0 && l.rate == 0 }

func (l *link) isDown(now time.Duration) bool { return now >= l.downFrom && now < l.downTo }

// lost decides the fate of a datagram that has passed the port.
func (l *link) lost(now time.Duration, d datagram) bool {
	n := l.count
	l.count++
	if l.down.Drop() || l.isDown(now) {
		return true
	}
	return l.erase != nil && l.erase(n, d)
}

// carry calls arrive for each copy of d that gets through.
func (l *link) carry(now time.Duration, d datagram, random *rand.Rand, arrive func(at time.Duration)) {
	at := now
	if l.rate > 0 {
		queuedBytes := (l.freeAt - now).Seconds() * l.rate / 8
		if queuedBytes > l.buffer {
			l.congested++
			return
		}
		l.freeAt = max(l.freeAt, now-l.timeFor(l.burst)) + l.timeFor(float64(d.size))
		at = max(l.freeAt, now)
	}

	if l.lost(now, d) {
		return
	}
	for copies := 1; copies > 0; copies-- {
		arrive(at + l.latency(random))
		if random.Float64() < l.duplicate {
			copies++
		}
	}
}

// timeFor returns how long the port takes for that many bytes.
func (l *link) timeFor(bytes float64) time.Duration {
	return time.Duration(bytes * 8 / l.rate * float64(time.Second))
}

func (l *link) latency(random *rand.Rand) time.Duration {
	return l.delay + time.Duration(random.Float64()*float64(l.jitter))
}
