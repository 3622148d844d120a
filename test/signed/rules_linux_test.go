package signed

import (
	"slices"

	"github.com/rlncast/rlncast/pkg/wire"
)

// This file holds the parts that a forger's rules are made of.

func pass(messages ...wire.Message) []wire.Message { return messages }

// each makes a rule of one for messages of type M. All others are passed on.
func each[M wire.Message](forge func(M) []wire.Message) rule {
	return func(m wire.Message) []wire.Message {
		if typed, ok := m.(M); ok {
			return forge(typed)
		}
		return pass(m)
	}
}

// ahead sends one forgery, just ahead of the first message that is chosen. The forgery is a changed copy of that.
func ahead[M wire.Message](chosen func(M) bool, change func(M)) rule {
	done := false
	return each(func(m M) []wire.Message {
		if done || !chosen(m) {
			return pass(m)
		}
		done = true
		forged := clone(m)
		change(forged)
		return pass(forged, m)
	})
}

// instead changes the first message that is chosen, as if a forgery had overtaken it.
func instead[M wire.Message](chosen func(M) bool, change func(M)) rule {
	done := false
	return always(func(m M) {
		if !done && chosen(m) {
			done = true
			change(m)
		}
	})
}

// always changes every message of type M.
func always[M wire.Message](change func(M)) rule {
	return each(func(m M) []wire.Message {
		change(m)
		return pass(m)
	})
}

// lose drops the messages that are chosen.
func lose[M wire.Message](chosen func(M) bool) rule {
	return each(func(m M) []wire.Message {
		if chosen(m) {
			return nil
		}
		return pass(m)
	})
}

// chain gives each rule what the one before passes on.
func chain(rules ...rule) rule {
	return func(m wire.Message) []wire.Message {
		messages := pass(m)
		for _, r := range rules {
			var next []wire.Message
			for _, message := range messages {
				next = slices.Concat(next, r(message))
			}
			messages = next
		}
		return messages
	}
}

func first[M wire.Message](M) bool { return true }

// of chooses the packets of generation g.
func of(g uint32) func(*wire.Data) bool {
	return func(d *wire.Data) bool { return d.Generation == g }
}

// marker is what a spoiled packet ends in.
const marker = "FORGED"

// spoil changes a packet's last bytes, which leaves the headers at the start of a generation as they were.
func spoil(packet []byte) { copy(packet[len(packet)-len(marker):], marker) }

func spoilData(d *wire.Data) { spoil(d.Payload) }
