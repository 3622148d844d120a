package signed

import (
	"testing"
	"time"

	"github.com/rlncast/rlncast/pkg/wire"
	"github.com/rlncast/rlncast/test/testenv"
)

// slowly makes a transfer last for several announcements.
const slowly = " --rate 6mbit"

// midway chooses an announcement that comes after some generations.
func midway(a *wire.Announce) bool { return a.Frontier > 0 }

func rename(a *wire.Announce) { a.Name = "other" }

// forgedOffers sends announcements that differ from the signed offer ahead of every genuine one.
func forgedOffers(a *wire.Announce) (messages []wire.Message) {
	for _, change := range []func(*wire.Announce){
		func(a *wire.Announce) { a.Signature = wire.Signature{} },
		rename,
		func(a *wire.Announce) { a.Mode = 0o777 },
		func(a *wire.Announce) { a.Entries++ },
		func(a *wire.Announce) { a.Started = a.Started.Add(time.Hour) },
		func(a *wire.Announce) {
			a.Final = true
			a.Size++
		},
		func(a *wire.Announce) {
			a.Final = true
			a.Digest[0]++
		},
	} {
		forged := clone(a)
		change(forged)
		messages = append(messages, forged)
	}
	return append(messages, a)
}

func TestForgedOffersAreIgnoredEvenIfTheyComeFirst(t *testing.T) {
	testenv.Each(t, fewSendings, func(t *testing.T, c sending) { c.survive(newScene(t), each(forgedOffers)) })
}

// No signature covers these fields, so the receiver believes the forgery until the next announcement.
func TestOneAnnouncementWithForgedProgressDoesNoLastingHarm(t *testing.T) {
	t.Parallel()
	changes := map[string]func(*wire.Announce){
		"far ahead": func(a *wire.Announce) {
			a.Sent += 1 << 40
			a.Frontier += 1 << 20
			a.Interval = time.Hour
			a.PilotInterval = time.Hour
		},
		"idle": func(a *wire.Announce) {
			a.Idle = true
			a.RoundOver = true
			a.Frontier = 0
		},
		"an hour later": func(a *wire.Announce) { a.Elapsed += time.Hour },
		"closing":       func(a *wire.Announce) { a.Closing = true },
		"plain": func(a *wire.Announce) {
			*a = a.PlainView()
			a.SomeEnded = true
		},
	}
	for forgery, change := range changes {
		t.Run(forgery, func(t *testing.T) {
			testenv.Each(t, fewSendings, func(t *testing.T, c sending) {
				c.flags += slowly
				c.survive(newScene(t), ahead(midway, change))
			})
		})
	}
}
