// Package sender is the sending end's state machine. It owns no socket, file
// or clock: it takes reports and the time, and returns datagrams and its next
// wake-up. One goroutine calls it.
//
// Data goes out in blocks. A block is a few segments that are sent in turns, and
// a segment is consecutive packets of one generation. A Sender only coordinates
// these parts, none of which refers back to it:
//
//   - The delivery decides what to send next, and when the transfer is over. It
//     is either feedback, which serves receivers that report, or oneWay.
//   - The schedule walks through the payload, pass by pass, and borrows its
//     generations from the source. What depends on the kind of payload is left to
//     its content, which is sizedContent, packedContent or streamContent.
//   - The form says whether generations are plain or packed. With feedback, a
//     roundPlanner has the packed form carry what receivers want.
//   - The packetizer turns a block into datagrams.
//   - The announcer times the announcements.
//   - The transmitter paces and counts all that is sent.
//
// New chooses the delivery, the form chooses the content, and nothing else asks which they are.
package sender
