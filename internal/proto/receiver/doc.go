// Package receiver is the receiving end's state machine. It owns no socket,
// file or clock: it takes messages and the time, and returns reports and its
// next wake-up. One goroutine calls it.
//
// A [Receiver] routes each message to its transfer, and opens and ends transfers
// with the help of these parts:
//
//   - admission says whether an offer is wanted, valid and within the limits.
//   - declines remembers the offers that were turned down, and tells their senders.
//   - choice holds a transfer back from a device or a pipe while others may be on offer.
//   - earlyData keeps the packets that arrive before their announcement.
//   - caller asks a sender directly, and for unicast if its multicast does not come.
//   - table finds transfers by their identifiers.
//   - budget shares out the memory for decoders.
//
// A transfer has parts of its own:
//
//   - shape says how the payload is cut up: it is plain or packed with a known size, or a stream.
//   - returnPath is the way back to the sender: feedback, or none on a one-way link.
//   - generations follows the rank of each generation, and hands full ones to the sink.
//   - measurement finds the loss and delay of each generation's first transmission.
//   - a proof.Verifier checks its signatures, and relaying ties it to a relay's sender.
//
// No part refers to its owner. It is handed what it needs, and returns what it decides.
package receiver
